"""Boards, and fields that are served like boards, behind serial ports."""
