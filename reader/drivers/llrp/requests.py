"""What an inventory is to hear, and how to cut that into smaller inventories."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import ceil, log2
from typing import NamedTuple

from reader.drivers.llrp.rospecs import Step
from reader.selects.plan import Criterion, chain, crc_slice, whole_epc
from wire.bits import hex_bits
from wire.gen2.commands import MAX_MASK_BITS, Action, Select
from wire.gen2.memory import EPC_START_BITS, Bank

_CRC_BITS = 16


class Request(NamedTuple):
    """An inventory to be run, however many AISpecs that takes.

    Attributes:
        selects: The Selects that choose its tags.
        expected: About how many tags will answer.
        enough: The inventory may end after this many tags. 0 means that it may not.
        listed: The EPCs that it is for, if they are known.
        backed: Whether tags that keep silent will be asked again in session 0, so that a flag left
            at B cannot lose a tag.
        step: If given, the request is just one round of that step, however many tags answer.
    """

    selects: tuple[Select, ...]
    expected: float
    enough: int = 0
    listed: Sequence[str] = ()
    backed: bool = False
    step: Step | None = None

    @property
    def narrowing(self) -> tuple[Select, ...]:
        """The Selects that must be sent along with a slice's own Select.

        There are none if the request's only Select is of every tag or of a slice, since the new
        slice's Select can replace that.
        """
        if len(self.selects) != 1 or (only := self.selects[0]).action != Action.ONLY:
            return self.selects
        return () if only == crc_slice(only.mask) or not only.mask else self.selects


def by_epc(epcs: Sequence[str], masks: int) -> list[Request]:
    """Return requests that select these tags by their whole EPCs, `masks` tags at a time."""
    groups = (epcs[start : start + masks] for start in range(0, len(epcs), masks))
    return [
        Request(chain([whole_epc(epc, assert_sl=True) for epc in group], None), len(group))
        for group in groups
    ]


def parts(request: Request, most_tags: int, masks: int) -> list[Request]:
    """Split a request that has no filter to spare for slices. Return [] if it cannot be split."""
    selects, listed = request.selects, request.listed
    if len(selects) > 1 and {each.action for each in selects[1:]} == {Action.ADD}:
        alone = [selects[0], *(replace(each, action=Action.ONLY) for each in selects[1:])]
        return [Request((each,), request.expected / len(alone)) for each in alone]
    if len(listed) < 2:
        return []
    if any((each.bank, each.pointer) != (Bank.EPC, EPC_START_BITS) for each in selects):
        return by_epc(listed, masks)
    # Masks on the start of the EPC select whole branches of the list, so smaller branches will do.
    share = request.expected / len(listed)
    most = min(len(listed) - 1, max(1, int(most_tags / max(share, 0.5))))
    return [
        Request(chain([Criterion(EPC_START_BITS, mask, True)], None), share * len(epcs), 0, epcs)
        for mask, epcs in _branches(sorted(listed), most)
    ]


def _branches(epcs: Sequence[str], most: int) -> Iterator[tuple[str, Sequence[str]]]:
    """Split sorted EPCs into runs of at most `most`, and yield each with its common prefix."""
    first, last = hex_bits(epcs[0]), hex_bits(epcs[-1])
    mask = next((first[:n] for n, bit in enumerate(first) if bit != last[n]), first)
    if len(epcs) <= most:
        yield mask[:MAX_MASK_BITS], epcs
        return
    middle = bisect_left(epcs, mask + "1", key=hex_bits)
    yield from _branches(epcs[:middle], most)
    yield from _branches(epcs[middle:], most)


class Slices:
    """Cuts a crowd of tags into slices by the first bits of their StoredCRC.

    Those bits are as good as random, so the slices that are done show how thin the others must be.
    """

    def __init__(self, request: Request) -> None:
        self._selects = request.narrowing
        whole = "" if self._selects else "".join(each.mask for each in request.selects)
        self.waiting, self._tags = [whole], max(1.0, request.expected) * 2 ** len(whole)
        self._done = self._heard = 0
        self._covered = 0.0

    def take(self, most_tags: int, most_slices: int) -> dict[str, Request]:
        """Return the next slices to run, by their bits, each of about `most_tags` or fewer.

        Only a few are returned at first, while the size of the crowd is a guess.
        """
        depth = min(_CRC_BITS, ceil(log2(max(1, self._tags / most_tags))))
        taken: dict[str, Request] = {}
        while self.waiting and len(taken) < min(most_slices, 2 * self._done + 1):
            if len(bits := self.waiting.pop()) < depth:
                self.waiting += [bits + "1", bits + "0"]
            else:
                select = crc_slice(bits, Action.KEEP if self._selects else Action.ONLY)
                taken[bits] = Request((*self._selects, select), self._tags / 2 ** len(bits))
        return taken

    def finish(self, bits: str, heard: int) -> None:
        """Note that a slice is done and had `heard` tags, and estimate the crowd anew."""
        self._done, self._heard = self._done + 1, self._heard + heard
        self._covered += 2 ** -len(bits)
        self._tags = (self._heard + 1) / self._covered

    def halve(self, bits: str) -> bool:
        """Queue the two halves of a slice that had too many tags. Return False if it has none."""
        self._tags *= 1 if self._done else 4
        if len(bits) < _CRC_BITS:
            self.waiting += [bits + "1", bits + "0"]
        return len(bits) < _CRC_BITS
