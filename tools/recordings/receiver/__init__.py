"""A software receiver, which turns samples into frames.

`stream` goes through a recording block by block. In each block, `downlink` finds the reader's
commands, and `uplink` looks for a reply between them, with the clock from `subcarrier` and the bits
from `symbols`. `listener` names each frame, and `dialogue` says which reply to expect.
"""
