"""A recording of any length, decoded a block at a time.

A block's last exchange may be unfinished, so it is kept and decoded with the next block.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from tools.recordings.heard import RecordedFrame
from tools.recordings.receiver.block import Block
from tools.recordings.receiver.listener import Listener
from tools.recordings.samples import BLOCK_SAMPLES, Recording, Samples
from wire.framing.frame import Frame

_ENOUGH_RATE_HZ = 4e6  # for 640 kHz; faster recordings are averaged down
_OVERLAP_US = 100  # of carrier, for the next block's first edge to fall from
_FEWEST_SAMPLES = 64


def receive(recording: Recording, also: Sequence[type[Frame]] = ()) -> Iterator[RecordedFrame]:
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
