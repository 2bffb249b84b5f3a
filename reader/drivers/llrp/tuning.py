"""Getting a reader onto a channel: by naming it where the reader obeys, and else by waiting.

A reader that sends no hop events shows its channel only when a tag answers. There a *witness* is
asked: an inventory of all tags that ends at the first to answer.
"""

from collections.abc import Collection, Sequence
from contextlib import suppress

from reader.drivers.llrp.habits import DWELL_US, HabitChangedError
from reader.drivers.llrp.reports import TagReport
from reader.drivers.llrp.rospecs import NO_TAG, AISpec, Step
from reader.drivers.llrp.session import Session
from reader.presence.confirming import Dwell

_WITNESS_MS = 40  # on each antenna: a change of antenna, a round, and a tag's reply
_ROUND_MS = 15
_SILENT_DWELLS = 4  # with no sign of a hop, after which waiting is given up


def _witness(session: Session, channel: int = 0) -> AISpec:
    """Return an AISpec that ends at the first tag, whose report then shows the channel.

    The antenna that was last in use goes first, since changing antenna takes time.
    """
    antennas = tuple(dict.fromkeys([session.latest.antennas[0], *session.antennas]))
    return AISpec((), antennas, _WITNESS_MS * len(antennas), 1, session=0, channel=channel)


def _run(session: Session, specs: Sequence[AISpec]) -> list[TagReport]:
    reports: list[TagReport] = []
    for start in range(0, len(specs), session.max_ai_specs):
        with suppress(HabitChangedError):
            events = session.run(specs[start : start + session.max_ai_specs])
            reports += [
                e._replace(place=start + e.place) for e in events if isinstance(e, TagReport)
            ]
    return reports


def ask_witness(session: Session) -> None:
    """Learn the present channel, if only a tag's answer can show it."""
    if session.channels.moves and not session.channels.announces:
        _run(session, [_witness(session)])


def try_choosing(session: Session) -> None:
    """Find out whether a reader with fixed frequencies goes to the one that an AISpec names.

    Impinj's fixed frequency list overrides the ChannelIndex without a word ("Octane LLRP" 4.3.4).
    So a witness is asked on each channel. If no tag answers, the matter stays open.
    """
    channels = session.channels
    if channels.count == 1 or channels.obeys is not None or not session.setup.transmitters:
        return
    numbers = range(1, channels.count + 1)
    if reports := _run(session, [_witness(session, channel=number) for number in numbers]):
        channels.obeys = all(each.sighting.channel == numbers[each.place] for each in reports)
        channels.chosen = session.setup.channel * channels.obeys


def tune(session: Session, wanted: Collection[int]) -> Dwell:
    """Do what `Interrogator.tune` says. A channel that the reader does not list is never named."""
    channels = session.channels
    try_choosing(session)
    if not channels.moves:
        listed = (each for each in wanted if 1 <= each <= channels.count > 1)
        here = channels.chosen
        channels.chosen = min(listed, key=lambda each: (each - here) % channels.count, default=here)
        return Dwell(channels.chosen or 1)
    if not channels.up_to_date:
        ask_witness(session)
    hops, waited_us = 0, 0.0
    while (before := channels.latest) not in wanted and hops <= channels.count:
        if waited_us > _SILENT_DWELLS * channels.longest_dwell_us:
            break
        waited_us += _wait(session)
        if channels.latest and channels.latest != before:
            hops, waited_us = hops + (channels.latest - (before or 0)) % channels.count, 0
    # What is asked counts only if a witness can still be heard on this channel after it.
    spare_us = 0 if channels.announces else 2000 * _ROUND_MS
    return Dwell(channels.latest or 0, channels.left_us - spare_us, channels.dwell_us - spare_us)


def _wait(session: Session) -> float:
    """Transmit until a hop is due, since only time on the air causes one. Then check the channel.

    Returns:
        About how many microseconds that took.
    """
    channels, antennas = session.channels, session.latest.antennas[:1]
    # TagFocus holds the flags of session 1 only for as long as it stays on.
    step = session.latest.step if session.latest.step is Step.IN_SESSION_1 else None
    look = AISpec((NO_TAG,), antennas, _WITNESS_MS, rounds=1, population=1, step=step)
    if not channels.announces:
        look = _witness(session)
    # A reader that stays for seconds is looked at less often, and one that hops, just in time.
    idle_us = channels.left_us if channels.dwell_us < 4 * DWELL_US else DWELL_US
    idle_ms = round(idle_us / 1000) - _ROUND_MS
    idle = [AISpec((NO_TAG,), antennas, idle_ms, 1, population=1, step=step)] * (
        idle_ms > _ROUND_MS
    )
    _run(session, [*idle, look])
    return max(idle_us, 1000 * _ROUND_MS) + (not channels.up_to_date) * 1000 * look.timeout_ms
