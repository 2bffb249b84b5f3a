"""Decoding a recording of any length, one block of samples at a time.

The last exchange in a block may be unfinished, so its samples are kept and decoded with the next
block. Positions in this module are counted in samples.
"""

from bisect import bisect
from collections.abc import Iterator, Sequence

import numpy as np

from tools.recordings.heard import RecordedFrame
from tools.recordings.receiver.downlink import Downlink, find_commands, refined_origin
from tools.recordings.receiver.listener import Listener
from tools.recordings.receiver.uplink import HeardReply
from tools.recordings.samples import BLOCK_SAMPLES, Recording, Samples, quantile
from wire.framing.frame import Frame
from wire.limits import MAX_FRAME_BITS

_LONGEST_WAIT_US = 1e6  # the longest delay, and then 255 words at the slowest rate
_SHORT_GAP_US = 25e3  # a longer one is searched for its loud parts
_SPELL_US = 400
_LONGEST_SYMBOL_US = 225
_TALKED_OVER = "the reader sent its next command while the tag was still replying"
_REST_OF_IT = "the rest of a reply that the reader talked over"


class Block:
    """One block of samples. Those past `done` are left to be decoded with the next block."""

    def __init__(self, samples: Samples, per_us: float, listener: Listener, ended: bool) -> None:
        self._per_us, self._listener, self._ended = per_us, listener, ended
        self._downlink: Downlink = find_commands(samples, per_us)
        self._commands = commands = self._downlink.commands
        self._samples = samples - refined_origin(self._downlink.origin, samples, commands)
        listener.measure_noise(self._samples, commands)
        self.done = len(samples)
        if ended:
            return
        waited = len(samples) - (commands[-1].end_us if commands else 0)
        if (
            commands
            and waited < _LONGEST_WAIT_US * per_us
            and len(commands[-1].bits) <= MAX_FRAME_BITS
        ):
            last = commands[-1]
            self._commands = commands[:-1]
            self.done = max(0, int(last.start_us - self._half_fall(last.timing.tari_us)))
        else:
            self.done = self._safe_cut(int(len(samples) - waited))

    def _half_fall(self, tari: float) -> float:
        """Estimate the number of samples from the start of a command's first fall to its middle."""
        return 0.17 * tari + 1.5

    def _safe_cut(self, after: int) -> int:
        """Return the last place at which the block can end without cutting a frame in two."""
        spell = int(_SPELL_US * self._per_us)
        end = len(self._samples) - 2 * spell
        loud = self._loud_parts(after, len(self._samples))
        if loud and loud[-1][1] >= end:
            end = loud[-1][0]
        waiting = len(self._samples) - end < _LONGEST_WAIT_US * self._per_us
        return max(after, end) if waiting else len(self._samples)

    def frames(self, start: int) -> Iterator[RecordedFrame]:
        """Yield the commands and replies from sample `start` up to `done`."""
        for command in self._commands:
            tari = command.timing.tari_us
            yield from self._frames_between(start, int(command.start_us - self._half_fall(tari)))
            cut = self._ended and command.end_us + command.timing.rtcal_us > len(self._samples)
            yield self._listener.command(command, self._downlink, cut)
            start = int(command.end_us + tari / 2 + 2)
        yield from self._frames_between(start, self.done)

    def _frames_between(self, start: int, end: int) -> Iterator[RecordedFrame]:
        """Yield the replies between two commands, and mark pulses that made no command."""
        if end <= start:
            return
        strays = list(self._downlink.stray_bursts(start, end, self._per_us))
        if strays:  # a very strong reply dips as deep as a command
            found = list(self._answers(start, end))
            spans = [
                (each.start - self._per_us * 30, each.end + self._per_us * 30)
                for each in found
                if not each.fault
            ]
            strays = [s for s in strays if not any(a <= s[0] and s[1] <= b for a, b in spans)]
        margin = int(3 * self._per_us) + 1
        for first, last in strays:
            yield from map(self._listener.reply, self._answers(start, int(first) - margin))
            fault = "pulses that make no command"
            if self._listener.offset + first < _LONGEST_SYMBOL_US * self._per_us:
                fault = "the recording starts in mid-command"
            elif self._ended and len(self._samples) - last < _LONGEST_SYMBOL_US * self._per_us:
                fault = "the recording ends in mid-command"
            yield self._listener.mark("down", first, last, fault)
            start = int(last) + margin
        for answer in self._answers(start, end):
            if cause := answer.fault and self._talked_over(answer, start, end):
                yield self._listener.mark("up", answer.start, answer.end, cause)
            else:
                yield self._listener.reply(answer)

    def _talked_over(self, answer: HeardReply, start: int, end: int) -> str | None:
        """Return the fault to report if a command overlapped this failed reply, or else None.

        The commands on both sides are checked. A command's RTcal is long enough to show two cycles
        of a tag that is still replying beneath it.
        """
        commands = self._downlink.commands
        after = bisect(commands, float(start), key=lambda command: command.start_us)
        for index, fault in ((after, _TALKED_OVER), (after - 1, _REST_OF_IT)):
            if not 0 <= index < len(commands):
                continue
            tari, rtcal = commands[index].timing.tari_us, commands[index].timing.rtcal_us
            rise = commands[index].start_us + commands[index].timing.delimiter_us + tari
            during = self._samples[int(rise + 0.35 * tari) : int(rise + rtcal - 0.75 * tari)]
            beside = self._samples[start:end]
            if index == after:
                beside, gap = beside[-len(during) :], end - answer.end
            else:
                beside, gap = beside[: len(during)], answer.start - start
            if min(len(during), len(beside)) >= 4 and gap < 16 * rtcal:
                low, high = sorted((np.var(beside), np.var(during)))
                if low > max(4 * (self._listener.noise_variance or 0), high / 4):
                    return fault
        return None

    def _answers(self, start: int, end: int) -> Iterator[HeardReply]:
        for on, off in self._carrier_on(start, end):
            parts = [(on, off)]
            if off - on > _SHORT_GAP_US * self._per_us or not self._downlink.commands:
                head = (on, min(off, on + int(4 * _SHORT_GAP_US * self._per_us)))
                parts = self._loud_parts(on, off) or [head]
            for first, last in parts:
                cut = self._ended and last >= len(self._samples)
                if answer := self._listener.answer(self._samples[first:last], first, cut):
                    if answer.fault and self._listener.offset + first == 0:
                        answer = answer._replace(fault="the recording starts in mid-reply")
                    elif not answer.link and cut:
                        answer = answer._replace(fault="the recording ends in mid-reply")
                    yield answer

    def _carrier_on(self, start: int, end: int) -> list[tuple[int, int]]:
        """Return the parts of a stretch in which the carrier is on, with a margin at each dip."""
        if end <= start:
            return []
        edges = self._downlink.edges
        first, last = edges.searchsorted((start, end)).tolist()
        if first == last:
            return [] if first % 2 else [(start, end)]
        bounds = [start] * (first % 2) + edges[first:last].tolist() + [end] * (last % 2)
        margin, spans = int(10 * self._per_us), []
        for fall, rise in zip(bounds[::2], bounds[1::2], strict=True):
            if rise - fall > 45 * self._per_us or rise == end or len(bounds) <= 4:
                spans.append((start, int(fall) - margin))
                start = int(rise) + margin
        return [(on, off) for on, off in [*spans, (start, end)] if on < off]

    def _loud_parts(self, start: int, end: int) -> list[tuple[int, int]]:
        """Return the parts in which the signal changes more than noise, with some quiet around."""
        spell = int(_SPELL_US * self._per_us)
        count = (end - start) // spell
        if count < 4:
            return []
        rows = self._samples[start : start + count * spell].reshape(count, spell)
        lag = max(1, round(0.8 * self._per_us))
        changes = sum(
            np.mean(np.abs(rows[:, step:] - rows[:, :-step]) ** 2, axis=1)
            for step in (lag, 7 * lag)
        )
        assert isinstance(changes, np.ndarray)
        calm = quantile(changes, min(0.1, 20 / count))
        if self._listener.noise_variance is not None:  # one long reply may fill the stretch
            calm = min(calm, 12 * self._listener.noise_variance)
        loud = changes > calm * (1 + 10 / spell**0.5) + 1e-6 * changes.max()
        wide = np.convolve(loud, np.ones(3), "same") > 0
        flips = np.flatnonzero(np.diff(wide, prepend=False, append=False)).reshape(-1, 2)
        return [
            (start + first * spell, end if last == count else start + last * spell)
            for first, last in flips.tolist()
        ]


_ENOUGH_RATE_HZ = 4e6  # for 640 kHz; faster recordings are averaged down
_OVERLAP_US = 100  # of carrier, for the next block's first edge to fall from
_FEWEST_SAMPLES = 64


def receive(recording: Recording, also: Sequence[type[Frame]] = ()) -> Iterator[RecordedFrame]:
    """Yield every frame in a recording. `also` adds the frames of a user's protocol."""
    factor = max(1, int(recording.rate_hz // _ENOUGH_RATE_HZ))
    per_us = recording.rate_hz / factor / 1e6
    blocks = _averaged(recording.blocks, factor)
    listener = Listener(per_us, also)
    kept, start, ended = np.empty(0, np.complex64), 0, False
    while not ended:
        pieces, wanted = [kept], max(BLOCK_SAMPLES, len(kept))
        while wanted > 0 and not ended:
            piece = next(blocks, None)
            ended = piece is None
            if piece is not None:
                pieces.append(piece)
                wanted -= len(piece)
        samples = np.concatenate(pieces)
        del pieces
        if len(samples) < _FEWEST_SAMPLES:
            return
        block = Block(samples, per_us, listener, ended)
        yield from block.frames(start)
        start = min(block.done, int(_OVERLAP_US * per_us))
        kept = samples[block.done - start :].copy()
        listener.offset += block.done - start
        del block, samples


def _averaged(blocks: Iterator[Samples], factor: int) -> Iterator[Samples]:
    spare = np.empty(0, np.complex64)
    for block in blocks:
        if factor > 1:
            block = np.concatenate([spare, block])
            whole = len(block) // factor * factor
            spare = block[whole:]
            block = block[:whole].reshape(-1, factor) @ np.full(factor, 1 / factor, np.complex64)
        yield block
