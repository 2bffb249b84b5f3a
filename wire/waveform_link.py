"""A link that also shows how each reply was sent."""

from wire.gen2.line_codes.backscatter import Backscatter
from wire.gen2.timing import Profile
from wire.link import Link


class WaveformLink(Link):
    """A link that works with waveforms, and so can show the timing and coding of each reply.

    Attributes:
        profile: The timing with which commands are sent. The link's tags can reply as it asks.
        heard: The reply to the latest frame, timed from that frame's last rising edge. It is None
            after silence, and after edges that held no preamble.
    """

    profile: Profile
    heard: Backscatter | None = None
