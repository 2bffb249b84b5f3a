"""How a reader behaves in ways that its capabilities do not state.

We assume what is known of its maker, until the reader shows otherwise.
"""

from dataclasses import dataclass

from wire.llrp import IMPINJ, ZEBRA

# The makers' limits cost little, so they are kept on every reader ("Octane LLRP" 3.1.3, .11, .12).
MOST_MESSAGE_BYTES = 10_000
MOST_READ_WORDS = 60
MOST_WRITE_WORDS = 32
ANTENNA_CHECK_SECONDS = 10  # 3.1.2
DWELL_US = 200_000  # on one channel, in an R420's logs
LONGEST_DWELL_US = 400_000  # that the FCC allows
EUROPEAN_DWELL_US = 4_000_000  # a European Speedway's log shows a pause every 3.9 s
SESSION_1_US = 5_000_000  # the longest that Gen2 lets a tag keep this session's flag (Table 6.20)
LATE_REPORT_SECONDS = 0.5  # to wait for reports from a reader that ignores GET_REPORT


@dataclass(frozen=True, kw_only=True)
class Habits:
    """How one reader behaves.

    The defaults are for an unknown maker.

    A habit that is None is not known yet, and is tested on the reader when optc connects.
    """

    search_modes: bool = False  # it takes Impinj's extension that chooses the target
    state_aware: bool = False  # as its capabilities say
    reads_to_end: bool | None = None  # a Read of 0 words gives the rest of the bank
    any_rospec: bool | None = None  # an AccessSpec may name ROSpec 0
    resumes_rounds: bool = False  # a round that a hop cuts short goes on, as the same attempt
    # If not, each antenna gets an AISpec. LLRP does not say whether an attempt covers them all,
    # and a Zebra with several does not stop after N attempts (its release notes, 3.32.37).
    antennas_share_rounds: bool = False
    hops: bool = True  # if it lists a hop table
    slow_antenna_check: bool = True
    # Taken on trust, and given up when the reader refuses or fails to do it.
    holds_flags: bool = True  # it can read a crowd once each, in session 2
    counts: bool = True  # it ends an AISpec after so many rounds or tags
    stops: bool = True  # it ends an AISpec at all
    quiet_in_session_1: bool = True  # a tag that has answered there keeps quiet for a while


_BY_MAKER = {
    IMPINJ: Habits(search_modes=True, reads_to_end=False, any_rospec=True, resumes_rounds=True),
    ZEBRA: Habits(resumes_rounds=True),
}
# No company has number 0. The plain emulated reader gives it, and as model 0 it never retunes.
_PLAIN = Habits(
    reads_to_end=True,
    any_rospec=True,
    resumes_rounds=True,
    antennas_share_rounds=True,
    hops=False,
    slow_antenna_check=False,
)


def habits_of(maker: int, model: int) -> Habits:
    """Return the habits to assume for a reader with this maker's number and model number."""
    return _PLAIN if (maker, model) == (0, 0) else _BY_MAKER.get(maker, Habits())


class HabitChangedError(Exception):
    """The current work must start again, because a habit proved wrong or the line stalled."""
