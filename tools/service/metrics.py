"""`watch --metrics`: the latest survey, served for Prometheus."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import datetime
from typing import Any

from reader.jobs.watching.changes import Change, ChangeKind
from reader.result import SurveyResult
from reader.wording import plain
from tools.links.options import host_and_port
from wire.errors import InputError, needs_extra


class Metrics:
    """A Prometheus collector. `update` replaces what it shows in one step, so it needs no lock."""

    def __init__(self) -> None:
        self._latest: tuple[datetime, SurveyResult] | None = None
        self._readers_up: Mapping[str, bool] = {}
        self._changes: Counter[ChangeKind] = Counter()
        self._surveys = 0

    def update(
        self,
        time: datetime,
        result: SurveyResult | None,
        changes: Sequence[Change],
        readers_up: Mapping[str, bool],
    ) -> None:
        """Update the metrics with one step of the watch: its survey, changes and working readers.

        During an outage `result` is None, and the figures of the last survey stay on show.
        """
        self._changes += Counter(change.kind for change in changes)
        self._readers_up = dict(readers_up)
        if result:
            self._latest, self._surveys = (time, result), self._surveys + 1

    def collect(self) -> Iterator[Any]:
        """Yield every metric with its current value, for prometheus-client to serve."""
        from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily

        def gauge(name: str, text: str, labels: Sequence[str], rows: Sequence[Any]) -> Any:
            family = GaugeMetricFamily(f"optc_{name}", text, labels=labels)
            for *values, number in rows:
                if number is not None:
                    family.add_metric([plain(value) for value in values], number)
            return family

        yield CounterMetricFamily("optc_surveys", "Surveys finished.", self._surveys)
        changes = CounterMetricFamily("optc_changes", "Changes told.", labels=["kind"])
        for kind in ChangeKind:
            changes.add_metric([kind.value], self._changes[kind])
        yield changes
        yield gauge("link_up", "1 while a link works.", ["link"], list(self._readers_up.items()))
        if self._latest is None:
            return
        time, result = self._latest
        categories, rate, ends = result.categories, result.missing_rate, ("estimate", "low", "high")
        for name, text, number in (
            ("survey_timestamp_seconds", "When the latest survey began.", time.timestamp()),
            ("survey_seconds", "How long the latest survey took.", result.seconds.total),
            ("emulated", "1 if optc made the tags up.", result.emulated),
        ):
            yield gauge(name, text, [], [(number,)])
        rates = [(end, getattr(rate, end)) for end in ends if rate]
        yield gauge("missing_ratio", "The share of listed tags missing.", ["bound"], rates)
        listed = [(each.name, each.size) for each in categories]
        yield gauge("tags_listed", "Tags in the list.", ["category"], listed)
        present = [
            (c.name, end, getattr(c.present, end)) for c in categories if c.present for end in ends
        ]
        yield gauge("tags_present", "Listed tags in reach.", ["category", "bound"], present)
        means = [(c.name, name, each.mean) for c in categories for name, each in c.readings.items()]
        yield gauge("reading_mean", "A reading's mean.", ["category", "reading"], means)


@contextmanager
def serving_metrics(address: str | int) -> Iterator[Metrics]:
    """Serve metrics at `[HOST:]PORT` until the block ends. The default host is 127.0.0.1."""
    try:
        from prometheus_client import CollectorRegistry, start_http_server
    except ImportError:
        raise InputError(f"--metrics: {needs_extra('prometheus-client', 'service')}") from None
    text = str(address)
    host, port = host_and_port(f"127.0.0.1:{text}" if text.isdecimal() else text) or ("", None)
    if not port:
        raise InputError(f"--metrics takes PORT or HOST:PORT, such as 9465, not {text!r}")
    registry, metrics = CollectorRegistry(), Metrics()
    registry.register(metrics)
    try:
        server, _ = start_http_server(port, host, registry)
    except OSError as error:
        raise InputError(f"--metrics {text}: cannot listen there: {error.strerror}") from None
    try:
        yield metrics
    finally:
        server.shutdown()
        server.server_close()
