"""A link that also shows how each reply was sent."""

from wire.gen2.line_codes.backscatter import Backscatter
from wire.gen2.timing import Profile
from wire.link import Link


class WaveformLink(Link):
    """It sends PIE as `profile` says, whose uplink is one that its tags can give.

    `heard` is the reply to the latest frame, timed from that frame's last rising edge. It is None
    after silence, and after edges that held no preamble.
    """

    profile: Profile
    heard: Backscatter | None = None
