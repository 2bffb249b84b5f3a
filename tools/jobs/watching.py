"""`watch`: survey at intervals, keep a log, and outlive the link."""

import os
import time
from collections.abc import Generator
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime

from reader.interrogator.contract import Interrogator
from reader.lists.tag_list import TagList
from reader.options import SurveyOptions
from reader.result import SurveyResult
from reader.surveys.choosing import choose_protocol
from reader.surveys.survey import run_survey
from reader.user_protocols.loading import give_tag_side
from reader.watching.changes import Change, Tracker
from reader.watching.kinds import ChangeKind
from reader.watching.snapshot import Snapshot
from tools.files.log import open_log
from tools.jobs.surveys import Tags, admit_made_up, against_the_truth, as_tag_list
from tools.links.options import LinkLike, LinkOptions, as_link_options
from tools.links.table import kind_of, open_link
from tools.seeds import resolve_seed
from tools.shelf.options import Shelf
from wire.errors import InputError, LinkError
from wire.gen2.timing import profile_named

MAX_EVERY_SECONDS = 31 * 86_400
_LEAST_RETRIES = 2  # so that an unlucky draw seldom passes for a category gone silent
_FIRST_RETRY_SECONDS, _LONGEST_RETRY_SECONDS = 0.25, 30.0
_LONGEST_IDLE_SECONDS = 30  # a reader may drop a client that leaves its keepalives unanswered
_DEFAULTS, _FULL_SHELF, _LOOPBACK = SurveyOptions(), Shelf(), LinkOptions()


@dataclass(frozen=True)
class Watched:
    """A survey, already in the log, and what it changed. An outage has no `result`."""

    time: datetime
    result: SurveyResult | None
    changes: tuple[Change, ...]


class _Surveyor:
    """Opens the link whenever it is needed, and closes it whenever it fails."""

    def __init__(
        self, listed: TagList, options: SurveyOptions, seed: int, shelf: Shelf, link: LinkOptions
    ) -> None:
        self._listed, self._options, self._seed = listed, options, seed
        self._shelf, self._link = shelf, link
        self._protocol = choose_protocol(options, raw_frames=kind_of(link).raw_frames)
        self._stack = ExitStack()
        self._opened: Interrogator | None = None
        self._heard_any = True
        self.tracker, self._owners = Tracker(), listed.category_by_epc()

    def _insist(self, epc: str, answered: bool) -> bool:
        return self.tracker.rests_on(self._owners[epc].name, epc, answered=answered)

    def open(self) -> Interrogator:
        if self._opened is None:
            with ExitStack() as stack:
                link = open_link(self._link, self._listed, self._shelf, self._seed)
                opened = stack.enter_context(link)
                if self._protocol.tag:
                    give_tag_side(self._protocol, opened.frames)
                self._opened, self._stack = opened, stack.pop_all()
        return self._opened

    def close(self) -> None:
        self._opened = None
        self._stack.close()

    def survey(self, number: int) -> SurveyResult:
        """A whole shelf that falls silent is believed only from a link that is opened afresh."""
        result = self._survey(number)
        if self._heard_any and not any(each.answered for each in result.categories):
            self.close()
            result = self._survey(number)
        self._heard_any = any(each.answered for each in result.categories)
        return result

    def _survey(self, number: int) -> SurveyResult:
        try:
            opened = self.open()
        except InputError as error:  # it opened before, so something else is there for now
            raise LinkError(str(error)) from error
        result = run_survey(
            self._listed,
            opened,
            self._options,
            self._seed,
            survey=number,
            protocol=self._protocol,
            insist=self._insist,
        )
        if result.error:
            raise LinkError(result.error)
        result = against_the_truth(
            result, self._listed, self._options, self._protocol, self._link, opened
        )
        if result.fields:
            return admit_made_up(result, self._listed, self._shelf, self._link)
        return result


def watch(
    tags: Tags,
    options: SurveyOptions = _DEFAULTS,
    *,
    every: float,
    log: str | os.PathLike[str] | None = None,
    repeat: int | None = None,
    seed: int | None = None,
    shelf: Shelf = _FULL_SHELF,
    link: LinkLike = _LOOPBACK,
) -> Generator[Watched, None, None]:
    """Start a survey `every` so many seconds, `repeat` times or for ever.

    It carries on from what the `log` holds. A link that cannot be opened at the start raises
    LinkError. One that fails later is tried until it is back, and nothing is logged meanwhile.
    """
    link = as_link_options(link)
    if not 0 <= every <= MAX_EVERY_SECONDS:
        raise InputError(f"--every must be from 0 to {MAX_EVERY_SECONDS:,} seconds, not {every}")
    if repeat is not None and repeat < 1:
        raise InputError(f"--repeat must be at least 1, not {repeat}")
    profile_named(options.profile)
    options = replace(options, retries=max(options.retries, _LEAST_RETRIES))
    surveyor = _Surveyor(
        as_tag_list(tags, options.fields), options, resolve_seed(seed), shelf, link
    )
    tracker, number = surveyor.tracker, 0
    with ExitStack() as stack:
        book = stack.enter_context(open_log(log)) if log is not None else None
        for snapshot in book.recent() if book else ():
            tracker.update(snapshot)
            number = snapshot.survey + 1
        stack.callback(surveyor.close)
        surveyor.open()
        last = None if repeat is None else number + repeat - 1
        while True:
            started, now, result, news = yield from _outliving(surveyor, number)
            stored = result.to_json()
            if book:
                book.append(now.isoformat(timespec="milliseconds"), stored)
            yield Watched(now, result, (*news, *tracker.update(Snapshot.of(stored))))
            if number == last:
                return
            number += 1
            if every > _LONGEST_IDLE_SECONDS and not kind_of(link).takes_tags:
                surveyor.close()
            time.sleep(max(0, started + every - time.monotonic()))


def _outliving(
    surveyor: _Surveyor, number: int
) -> Generator[Watched, None, tuple[float, datetime, SurveyResult, list[Change]]]:
    """The next survey that runs to its end, and when it began on both clocks."""
    lost_at, pause = None, _FIRST_RETRY_SECONDS
    while True:
        started, now = time.monotonic(), datetime.now(UTC)
        try:
            result = surveyor.survey(number)
            break
        except LinkError as error:
            text = f"the link is down, and nothing is logged until it is back: {error}"
        with suppress(LinkError):
            surveyor.close()
        if lost_at is None:
            lost_at = started
            yield Watched(now, None, (Change(ChangeKind.OUTAGE, text),))
        time.sleep(pause)
        pause = min(1.5 * pause, _LONGEST_RETRY_SECONDS)
    if lost_at is None:
        return started, now, result, []
    text = f"the link is back: reconnected after {started - lost_at:,.0f} s"
    return started, now, result, [Change(ChangeKind.RECONNECTED, text)]
