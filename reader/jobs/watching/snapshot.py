"""Reading a stored result back from its JSON, and checking it on the way."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Any, NamedTuple, TypeVar

from reader.estimates.missing_rate import MissingRate, Stratum
from reader.estimates.readings.spec import ReadingSpec, ignored_bits, parse_readings
from reader.estimates.readings.summary import ReadingSummary, summarise
from reader.lists.fields.spec import Fields, votes
from reader.presence.ledger import Hearing, remark_on
from reader.result import FORMAT, Status
from wire.errors import InputError

_Kind = TypeVar("_Kind")
_LARGEST = 1e50  # no field holds more
_HEX_DIGITS = "0123456789ABCDEF"
_FAVOURING = ("dts", "opt-c-impl")  # the protocols of release 0.1.0 that favour some tags
_NO_OLD_RATE = "no missing rate: this result of release 0.1.0 cannot be weighed by category"


class Seen(NamedTuple):
    """What one survey saw of one category.

    Attributes:
        name: The category's name.
        size: How many tags it has.
        drawn: How many of them were drawn.
        held: What each drawn tag that was heard stores, by EPC. None if it was not read.
        silent: The EPCs of the drawn tags that kept silent.
        problem: Why the category could not be sampled, or None.
        readings: The summary of each sensor reading, by name.
        ignored: A mask of the bits in which tags may differ and yet agree.
        not_drawn: What the category's other tags gave, if no drawn tag answered.
    """

    name: str
    size: int
    drawn: int
    held: Mapping[str, str | None]
    silent: frozenset[str]
    problem: str | None
    readings: Mapping[str, ReadingSummary] = {}
    ignored: str = ""
    not_drawn: tuple[str, ...] = ()

    @property
    def votes(self) -> list[tuple[str, int]]:
        """Each distinct value and how many tags gave it, with the commonest first."""
        return votes(filter(None, self.held.values()), self.ignored)

    @property
    def gone_silent(self) -> bool:
        """Whether every drawn tag kept silent, and no other tag of the category was read.

        A damaged reply or a failed link gives another status, and does not count as silence.
        """
        return 0 < self.drawn == len(self.silent) and not self.not_drawn


class Flagged(NamedTuple):
    """A tag that `find` or `audit` named."""

    epc: str
    category: str | None
    info: str
    expected: str | None
    antenna: int | None = None
    reader: str | None = None


@dataclass(frozen=True)
class Snapshot:
    """What a stored survey or answer says about the tags, without its costs.

    `source` is the name of the protocol or of the question. `time` is known only for an entry in a
    log. `flagged` holds an answer's matches, and is None for a survey.
    """

    source: str
    time: datetime | None
    survey: int
    categories: tuple[Seen, ...]
    flagged: tuple[Flagged, ...] | None
    unexpected: tuple[str, ...]
    unread: tuple[str, ...]
    missing_rate: MissingRate | None
    fields: Fields | None
    warnings: tuple[str, ...]
    error: str | None
    where: tuple[str, ...] = ()
    invalid: tuple[Flagged, ...] = ()
    sure: bool = True
    reading_specs: tuple[ReadingSpec, ...] = ()
    emulated: bool = False
    hearing: Hearing | None = None

    @classmethod
    def of(cls, stored: object) -> "Snapshot":
        """Make a snapshot from a result's JSON, as any release wrote it.

        Raises:
            InputError: The JSON is not such a result. The message is meant to follow the file's
                name.
        """
        if not isinstance(stored, dict) or not {"categories", "matches"} & stored.keys():
            raise InputError("is no --json result of sample, find or audit, and no log of watch")
        if stored.get("format") != FORMAT:
            raise InputError("is in a format that this release does not know")
        time, stored_rate = _maybe(stored, "time", str), _maybe(stored, "missing_rate", dict)
        rate = None if stored_rate is None else _rate(stored_rate)
        hearing = _hearing(_maybe(stored, "hearing", dict))
        spec, asked = _maybe(stored, "fields", str), "matches" in stored
        snapshot = cls(
            (_maybe(stored, "question", str) or "find") if asked else _get(stored, "protocol", str),
            None if time is None else _time(time),
            _maybe(stored, "survey", int) or 0,
            () if asked else tuple(map(_seen, _get(stored, "categories", list))),
            tuple(map(_flagged, _get(stored, "matches", list))) if asked else None,
            _texts(stored, "unexpected"),
            _texts(stored, "unread"),
            rate,
            Fields(spec) if spec else None,
            (*_texts(stored, "warnings"), *filter(None, [remark_on(hearing, rate)])),
            _maybe(stored, "error", str),
            _texts(stored, "where"),
            tuple(map(_flagged, _maybe(stored, "invalid", list) or ())),
            stored.get("sure") is not False,
            # Releases up to 0.3.0 did not say so, but only loopback had a score.
            emulated=stored.get("emulated", stored.get("score") is not None) is True,
            hearing=hearing,
        )
        try:
            specs = parse_readings(snapshot.fields, _texts(stored, "reading"))
        except InputError:
            raise _damaged("reading") from None
        return snapshot.with_readings(specs) if "fields" in stored else _weighed(snapshot)

    def with_readings(self, specs: Sequence[ReadingSpec], *, uniform: bool = False) -> "Snapshot":
        """Return a copy in which these fields are treated as sensor readings.

        A summary that was not stored is calculated. It has an interval only if the draws were
        `uniform`, or took the whole category.
        """
        ignored = ignored_bits(self.fields, specs)

        def summed_up(seen: Seen) -> Seen:
            fair = (uniform or seen.drawn == seen.size) and len(seen.held) + len(
                seen.silent
            ) >= seen.drawn
            population = seen.size - len(seen.silent) if fair else None
            readings = {
                spec.name: seen.readings.get(spec.name)
                or summarise(spec.values(seen.held.values()), float(spec.step), population)
                for spec in specs
            }
            return seen._replace(readings=readings, ignored=ignored)

        return replace(
            self, categories=tuple(map(summed_up, self.categories)), reading_specs=tuple(specs)
        )


def _weighed(old: Snapshot) -> Snapshot:
    """Recalculate the missing rate of a result of release 0.1.0, weighted by category.

    That release, which wrote no `fields`, stored the plain share of the drawn tags.
    """
    if not (stored := old.missing_rate):
        return old
    strata = [Stratum(each.size, each.drawn, len(each.silent)) for each in old.categories]
    if any(each.asked > each.size for each in strata):
        raise _damaged("size")
    fair = old.source not in _FAVOURING or all(each.asked == each.size for each in strata)
    # The counts differ if retries have replaced tags of the first draw, or some went unasked.
    counts = sum(each.silent for each in strata), sum(each.asked for each in strata)
    if fair and stored.asked and not old.error and counts == (stored.silent, stored.asked):
        return replace(old, missing_rate=MissingRate.of_shelf(strata))
    return replace(old, missing_rate=None, warnings=(*old.warnings, _NO_OLD_RATE))


def _damaged(key: str) -> InputError:
    return InputError(f"has a result whose {key!r} is missing or damaged")


def _get(stored: Any, key: str, kind: type[_Kind]) -> _Kind:
    value = stored.get(key) if isinstance(stored, dict) else None
    if not isinstance(value, kind) or (isinstance(value, int) and not 0 <= value < 1 << 62):
        raise _damaged(key)
    return value


def _maybe(stored: dict[str, Any], key: str, kind: type[_Kind]) -> _Kind | None:
    return None if stored.get(key) is None else _get(stored, key, kind)


def _texts(stored: dict[str, Any], key: str) -> tuple[str, ...]:
    texts = tuple(_maybe(stored, key, list) or ())
    if not all(isinstance(each, str) for each in texts):
        raise _damaged(key)
    return texts


def _words(stored: dict[str, Any], key: str) -> str | None:
    words = (_maybe(stored, key, str) or "").upper()
    if words.strip(_HEX_DIGITS) or len(words) % 4:
        raise _damaged(key)
    return words or None


def _time(text: str) -> datetime:
    try:
        time = datetime.fromisoformat(text)
        return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        raise _damaged("time") from None


def _rate(stored: dict[str, Any]) -> MissingRate:
    shares: list[Any] = [stored.get(key) for key in ("estimate", "low", "high", "confidence")]
    if not all(isinstance(share, int | float) and 0 <= share <= 1 for share in shares):
        raise _damaged("missing_rate")
    rate = MissingRate(_get(stored, "silent", int), _get(stored, "asked", int), *shares)
    return replace(rate, only_a_limit=stored.get("only_a_limit") is True)


def _hearing(hearing: dict[str, Any] | None) -> Hearing | None:
    if hearing is None:
        return None
    if not (isinstance(share := hearing.get("share"), int | float) and 0 <= share <= 1):
        raise _damaged("hearing")
    return Hearing(share, _get(hearing, "channels", int), _get(hearing, "antennas", int))


def _seen(stored: Any) -> Seen:
    held, silent = {}, set()
    for tag in (drawn := _get(stored, "sampled", list)):
        epc, status = _get(tag, "epc", str), _get(tag, "status", str)
        if status in (Status.ANSWERED, Status.UNREAD):
            held[epc] = _words(tag, "info")
            for number, info in enumerate(_texts(tag, "other_infos"), start=2):
                held[f"{epc} #{number}"] = _words({"other_infos": info}, "other_infos")
        elif status == Status.SILENT:
            silent.add(epc)
    name, size = _get(stored, "name", str), _get(stored, "size", int)
    readings = {
        key: _summary(each) for key, each in (_maybe(stored, "readings", dict) or {}).items()
    }
    problem = _maybe(stored, "problem", str)
    others = _maybe(stored, "not_drawn", list) or ()
    not_drawn = tuple(_words({"info": _get(each, "info", str)}, "info") or "" for each in others)
    return Seen(name, size, len(drawn), held, frozenset(silent), problem, readings, "", not_drawn)


def _summary(stored: Any) -> ReadingSummary:
    count, keys = _get(stored, "count", int), ("mean", "low", "high", "min", "max")
    absent = keys if not count else ("low", "high") if stored.get("low") is None else ()
    figures: list[Any] = [None if key in absent else stored.get(key) for key in keys]
    sound = sum(isinstance(each, int | float) and abs(each) < _LARGEST for each in figures)
    if sound + len(absent) < len(keys):
        raise _damaged("readings")
    return ReadingSummary(count, *figures)


def _flagged(stored: Any) -> Flagged:
    epc, info = _get(stored, "epc", str), _words(stored, "info") or ""
    return Flagged(
        epc,
        _maybe(stored, "category", str),
        info,
        _words(stored, "expected"),
        _maybe(stored, "antenna", int),
        _maybe(stored, "reader", str),
    )
