"""Asking again for drawn tags that lost the thread, on links where we send every frame."""
