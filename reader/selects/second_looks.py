"""How often to look again for the tags that kept silent.

One inventory can miss a tag that is there. Failed Reads, and tags that turn up in a second look,
show how often. Looks go on until fewer than 0.4% of the tags that are there should still be silent.
"""

MAX_LOOKS = 8
SPOT_CHECK_SHARE = 0.04  # of the first look's time
_TOLERATED = 0.004
# Fewer Reads than this can all succeed in bad air too, so they are no proof of good air.
ENOUGH_READS = 40
_UNPROVEN_MISS = 0.15
_MOST_MISS = 0.6
# A Read needs two frames to get through, and being found needs about four.
_MISSES_A_FAULT = 2


class Doubt:
    """`share` estimates how many of the tags that are there have not been heard."""

    def __init__(self, reads: int, faults: int) -> None:
        unproven = _UNPROVEN_MISS if reads < ENOUGH_READS else 0
        self._miss = min(_MOST_MISS, _MISSES_A_FAULT * faults / max(1, reads + faults) + unproven)
        self.share = self._miss

    @property
    def tolerable(self) -> bool:
        return self.share < _TOLERATED

    def alarm(self) -> None:
        """A look is known to have missed a tag."""
        self._miss = max(self._miss, _UNPROVEN_MISS)
        self.share = max(self.share, self._miss)

    def looked(self, found: int, answered: int) -> None:
        """A look at every silent tag has `found` some, which makes `answered` in all."""
        missed = found / max(1, answered)
        self._miss = min(_MOST_MISS, max(self._miss, missed))
        self.share = max(self.share, missed) * self._miss


def expected_us(first_us: float, reads: float, whole_look_us: float, least_us: float) -> float:
    """What looking again costs in good air."""
    doubt, looks = Doubt(round(0.8 * reads), 0), 0  # fewer tags may answer than expected
    while not doubt.tolerable:
        doubt.looked(0, 1)
        looks += 1
    return looks * whole_look_us or min(whole_look_us, max(least_us, SPOT_CHECK_SHARE * first_us))
