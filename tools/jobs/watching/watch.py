"""The loop of `watch`: when each round runs, where its changes go, and what an outage does."""

import os
import re
import time
from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import partial

from reader.jobs.watching.changes import Change, ChangeKind
from reader.jobs.watching.snapshot import Snapshot
from reader.lists.updating import DEFAULT_RETIRE_AFTER
from reader.options import SurveyOptions
from reader.result import SurveyResult
from tools.files.log import open_log
from tools.jobs.surveys import Tags, as_tag_list
from tools.jobs.updating import source_to_update
from tools.jobs.watching.rounds import WatchRounds
from tools.jobs.watching.surveyor import Surveyor
from tools.links.options import LinkLike, LinkOptions, as_link_options
from tools.links.table import kind_of
from tools.seeds import resolve_seed
from tools.service.memory import MemoryFile
from tools.service.metrics import serving_metrics
from tools.service.notifying import Receiver, message_of
from tools.shelf.options import Shelf
from wire.errors import InputError, LinkError, whole_number
from wire.gen2.timing import profile_named
from wire.limits import MAX_TAGS

MAX_EVERY_SECONDS = 31 * 86_400
_UNITS = {"": 1, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86_400}
_LEAST_RETRIES = 2  # so that an unlucky draw seldom passes for a category gone silent
_FIRST_RETRY_SECONDS, _LONGEST_RETRY_SECONDS = 0.25, 30.0
_LONGEST_IDLE_SECONDS = 30  # a reader may drop a client that leaves its keepalives unanswered
_LAST_DELIVERY_SECONDS = 5
_DEFAULTS, _FULL_SHELF, _LOOPBACK = SurveyOptions(), Shelf(), LinkOptions()


@dataclass(frozen=True)
class Watched:
    """One step of a watch.

    Attributes:
        time: When the step began, in UTC.
        result: The survey, which is already in the log. It is None for an outage.
        changes: What has changed since the step before.
    """

    time: datetime
    result: SurveyResult | None
    changes: tuple[Change, ...]


def watch(
    tags: Tags,
    options: SurveyOptions = _DEFAULTS,
    *,
    every: float | str,
    log: str | os.PathLike[str] | None = None,
    repeat: int | None = None,
    seed: int | None = None,
    shelf: Shelf = _FULL_SHELF,
    link: LinkLike = _LOOPBACK,
    refresh: float | str | None = None,
    retire_after: int = DEFAULT_RETIRE_AFTER,
    where: str | Sequence[str] = (),
    low_stock: int | None = None,
    notify: str | Sequence[str] = (),
    metrics: int | str | None = None,
    wait: bool = False,
) -> Generator[Watched, None, None]:
    """Survey again and again, and yield each survey with what has changed.

    If the link fails, the watch yields one outage, and tries again until the link is back. If
    someone edits the list's file, the next survey uses the new list.

    Args:
        tags: A `TagList`, or the path of one.
        options: How to survey.
        every: The time from one survey's start to the next, in seconds or as in "15m" or "2h".
        log: A file to which each result is added. A later watch carries on from it, and from the
            file LOG.state beside it.
        repeat: Stop after this many surveys. The default is never to stop.
        seed: Makes the draws repeatable.
        shelf: Missing tags, strays and bad air, for emulated tags.
        link: Where the tags are.
        refresh: Take an inventory this often, and amend the list's file by it.
        retire_after: Drop a tag from the list once this many refreshes in a row have not heard it.
        where: Conditions as for `find`, which are asked after each survey. Each tag that meets
            them all is told of once.
        low_stock: Tell when a category surely has fewer tags than this.
        notify: Apprise URLs, to which the changes are sent in the background.
        metrics: Serve Prometheus metrics at this port, or at "HOST:PORT".
        wait: If the link is down at the start, wait for it instead of raising LinkError.

    Raises:
        InputError: An argument cannot be used, or the log cannot be written.
        LinkError: The link cannot be opened at the start.
    """
    link, listed = as_link_options(link), as_tag_list(tags, options.fields)
    every = seconds_of("--every", every)
    if refresh is not None:
        refresh = seconds_of("--refresh", refresh)
        source_to_update(listed, None, retire_after)
    if repeat is not None and repeat < 1:
        raise InputError(f"--repeat must be at least 1, not {repeat}")
    if low_stock is not None:
        whole_number("--low-stock", low_stock, 1, MAX_TAGS)
    profile_named(options.profile)
    options = replace(options, retries=max(options.retries, _LEAST_RETRIES))
    surveyor, number = Surveyor(listed, options, resolve_seed(seed), shelf, link), 0
    with ExitStack() as stack:
        book = stack.enter_context(open_log(log)) if log is not None else None
        for snapshot in book.recent() if book else ():
            surveyor.tracker.update(snapshot)
            number = snapshot.survey + 1
        kept = MemoryFile(None if log is None else os.fsdecode(log))
        rounds = WatchRounds(
            surveyor,
            options,
            kept.memory,
            retire_after=None if refresh is None else retire_after,
            where=_as_texts(where),
            low_stock=low_stock,
            restocks=kind_of(link).takes_tags,
        )
        publish = _outlets(stack, kept, _as_texts(notify), metrics)
        outages = _Outages(link.urls)
        stack.callback(surveyor.close)
        with suppress(*[LinkError] * wait):
            surveyor.open()
        last = None if repeat is None else number + repeat - 1
        refresh_at, pause = time.monotonic(), _FIRST_RETRY_SECONDS
        while last is None or number <= last:
            started, now = time.monotonic(), datetime.fromtimestamp(time.time(), UTC)
            # Without the margin, a refresh that is due with this survey could slip to the next.
            due = refresh is not None and started + every / 2 >= refresh_at
            try:
                result, changes = rounds.run(number, now.astimezone().date(), refresh=due)
            except LinkError as error:
                with suppress(LinkError):
                    surveyor.close()
                if news := outages.link_failed(error, started):
                    yield publish(Watched(now, None, news), outages.links_up)
                time.sleep(pause)
                pause = min(1.5 * pause, _LONGEST_RETRY_SECONDS)
                continue
            stored = result.to_json()
            if book:
                book.append(now.isoformat(timespec="milliseconds"), stored)
            news = (
                *outages.link_worked(surveyor.readers_down, started),
                *surveyor.tracker.update(Snapshot.of(stored)),
                *changes,
            )
            yield publish(Watched(now, result, news), outages.links_up)
            number, pause = number + 1, _FIRST_RETRY_SECONDS
            refresh_at = started + refresh if due and refresh is not None else refresh_at
            if any(change.kind is ChangeKind.RECONNECTED for change in news):
                refresh_at = started  # the list may have missed a delivery meanwhile
            if last is None or number <= last:
                if every > _LONGEST_IDLE_SECONDS and not kind_of(link).takes_tags:
                    with suppress(LinkError):
                        surveyor.close()
                time.sleep(max(0, started + every - time.monotonic()))


def seconds_of(option: str, given: float | str) -> float:
    """Convert a number, or text such as "90", "15m" or "2h", to seconds.

    A time that is unreadable or out of range raises an InputError that names the `option`.
    """
    seconds = float("nan")
    with suppress(ValueError):
        number, unit = re.findall(r"(?s)^(.*?) *([a-z]*)$", str(given).strip().lower())[0]
        seconds = float(number) * _UNITS.get(unit, seconds)
    if not 0 <= seconds <= MAX_EVERY_SECONDS:
        raise InputError(
            f"{option} must be from 0 to {MAX_EVERY_SECONDS:,} seconds, written as in 90, 15m or "
            f"2h, not {given}"
        )
    return seconds


def _as_texts(given: str | Sequence[str]) -> list[str]:
    return [given] if isinstance(given, str) else list(given)


def _outlets(
    stack: ExitStack, kept: MemoryFile, urls: Sequence[str], metrics: int | str | None
) -> Callable[[Watched, Mapping[str, bool]], Watched]:
    """Start the receivers and the metrics, and return the function that hands them each step."""
    served = None if metrics is None else stack.enter_context(serving_metrics(metrics))
    receivers: list[Receiver] = []

    def remember() -> None:
        for receiver in receivers:
            kept.memory.undelivered[receiver.key] = receiver.waiting
        kept.save()

    stack.callback(remember)
    for place, url in enumerate(dict.fromkeys(urls), start=1):
        receivers.append(receiver := Receiver(url, place))
        stack.callback(partial(receiver.close, _LAST_DELIVERY_SECONDS))
        receiver.send(kept.memory.undelivered.get(receiver.key, []))

    def publish(step: Watched, links_up: Mapping[str, bool]) -> Watched:
        if served:
            served.update(step.time, step.result, step.changes, links_up)
        heading = f"{step.time.astimezone():%Y-%m-%d %H:%M:%S}"
        heading += " (emulated tags)" if step.result and step.result.emulated else ""
        for receiver in receivers if step.changes else ():
            receiver.send([message_of(heading, [change.text for change in step.changes])])
        remember()
        return step

    return publish


class _Outages:
    """Which links are down, and since when, so that each failure and each return is told once."""

    def __init__(self, urls: Sequence[str]) -> None:
        self._urls = urls
        self._all_down_since: float | None = None
        self._down_since: dict[str, float] = {}

    @property
    def links_up(self) -> dict[str, bool]:
        all_down = self._all_down_since is not None
        return {url: not (all_down or url in self._down_since) for url in self._urls}

    def link_failed(self, error: LinkError, now: float) -> tuple[Change, ...]:
        """Record that the whole link is down, and return the outage to announce, if it is new."""
        if self._all_down_since is not None:
            return ()
        self._all_down_since = now
        text = f"the link is down, and nothing is logged until it is back: {error}"
        return (Change(ChangeKind.OUTAGE, text),)

    def link_worked(self, readers_down: Mapping[str, str], now: float) -> list[Change]:
        """Record that a survey has run, and return the outages and reconnections to announce.

        `readers_down` gives, by URL, the error of each reader that the survey had to do without.
        """
        changes = []
        if self._all_down_since is not None:
            text = f"the link is back: reconnected after {now - self._all_down_since:,.0f} s"
            changes.append(Change(ChangeKind.RECONNECTED, text))
            self._all_down_since = None
        for url in self._urls:
            if url in readers_down and url not in self._down_since:
                self._down_since[url] = now
                text = f"{url} is down, so its tags are not asked: {readers_down[url]}"
                changes.append(Change(ChangeKind.OUTAGE, text))
            elif url in self._down_since and url not in readers_down:
                text = f"{url} is back: reconnected after {now - self._down_since.pop(url):,.0f} s"
                changes.append(Change(ChangeKind.RECONNECTED, text))
        return changes
