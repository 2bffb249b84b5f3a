"""Making a trace of frames that were sent by hand, outside any survey."""

from reader.meter import REPLY_NAMES, TraceLine, Tracer
from reader.traces.files import COLLISION, UNKNOWN
from wire.bits import Bits
from wire.decode import decode
from wire.errors import FrameError
from wire.gen2.commands import QueryRep
from wire.link import Reply
from wire.sampling.opt_c import Collect
from wire.sampling.roll import Recall, Roll


class Recorder:
    """Names each frame and its reply from the bits alone, and passes their lines to `trace`."""

    def __init__(self, trace: Tracer) -> None:
        self._trace = trace
        self._in_countdown = False  # where a QueryRep brings a report, and not an RN16

    def add(self, frame: Bits, reply: Reply | None) -> None:
        """Record one frame, and its reply if there was one."""
        try:
            name = decode(frame).NAME
        except FrameError:
            name = UNKNOWN
        if name not in (QueryRep.NAME, UNKNOWN):
            self._in_countdown = name in (Collect.NAME, Roll.NAME, Recall.NAME)
        self._trace(TraceLine("down", "", name, frame, 0))
        if reply:
            name = "Report" if self._in_countdown else REPLY_NAMES.get(name, "Reply")
            self._trace(TraceLine("up", "", COLLISION if reply.collided else name, reply.bits, 0))
