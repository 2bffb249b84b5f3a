"""Who is there: whom to ask again, when to stop, and how many tags may still be unheard."""
