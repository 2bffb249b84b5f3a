"""Running ROSpecs on a reader, and stopping any that the reader fails to end."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from math import inf

from reader.drivers.llrp.capabilities import RadioSettings
from reader.drivers.llrp.channels import Channels
from reader.drivers.llrp.habits import LATE_REPORT_SECONDS, MOST_MESSAGE_BYTES, HabitChangedError
from reader.drivers.llrp.reports import Ended, Interpreter, TagReport
from reader.drivers.llrp.rospecs import NO_TAG, ROSPEC_ID, AISpec, Step, rospec
from reader.drivers.llrp.setup import Setup
from reader.drivers.llrp.transport.connection import Connection, complaint
from wire.errors import LinkError
from wire.llrp import Message, messages, params

_log = logging.getLogger("optc")
# How long a present tag may take to answer. Neither has been tuned on a physical reader.
_ANTENNA_MS = 100
_TAG_MS = 20
_GRACE_US = 2_000_000  # past a timeout, or with no new tag, before the host steps in
_LONGEST_SILENCE_SECONDS = 2  # in an AISpec that has a longer timeout
_PROMPT_ROSPECS = 3
_MOST_STALLS = 3  # in a row
_STOP = messages.STOP_ROSPEC(ro_spec_id=ROSPEC_ID)
_DELETE = messages.DELETE_ROSPEC(ro_spec_id=ROSPEC_ID)


class Session:
    """A prepared reader, on which ROSpecs are run one at a time.

    However the session ends, the caller must send the requests that `undoing` returns.
    """

    def __init__(self, connection: Connection, setup: Setup, radio: RadioSettings) -> None:
        self.connection, self.setup, self.radio = connection, setup, radio
        self.capabilities, self.antennas = setup.capabilities, setup.antennas
        self.clock, self.habits = setup.clock, setup.habits
        count = self.capabilities.channels if self.habits.hops else 1
        self.channels = Channels(count, hopping=self.capabilities.hopping)
        self._interpreter = Interpreter(connection.name, self.clock, self.channels, self.antennas)
        self.latest = AISpec((), self.antennas[:1], 0)  # of those that were started
        self.session_1_used_us: float = setup.greeted_us  # by anybody, for all that we know
        self.flushes = False  # whether the reader has ever answered our GET_REPORT
        self._stalls = 0
        self._reports_before, self._extra_waits_left, self._overtaken = 0, 1, False
        self._prompt_rospecs: float = 0  # those whose reports all came before their end
        self.empty_round_us = 0.0  # if it is known
        # Each is noted before it is sent, so that Ctrl-C cannot come between the two.
        self._holds_rospec = False
        self._access_specs: Sequence[params.AccessSpec] = ()
        self._next_access_specs: Sequence[params.AccessSpec] | None = None

    def set_clock(self) -> None:
        """Learn the reader's time, and the cost of an empty round, from two rounds of no tags.

        A reader tells its time only in events. The second round needs no change of antenna, so it
        shows what a round costs by itself.
        """
        self.clock.lose_track()
        empty = AISpec((NO_TAG,), self.antennas[:1], _ANTENNA_MS, rounds=1, population=1)
        with suppress(HabitChangedError):
            for event in self.run(self.fit([empty] * 2)):
                if isinstance(event, Ended) and event.taken_us < 900 * _ANTENNA_MS:
                    self.empty_round_us = event.taken_us

    def undoing(self) -> list[Message]:
        """Return the requests that remove our specs from the reader.

        The ROSpec is stopped first, since some readers will not delete one that is running.
        """
        return [*([_STOP, _DELETE] if self._holds_rospec else []), *self._delete_access_specs()]

    def wait_ms(self, tag_count: float, antennas: Sequence[int], tag_ms: float = _TAG_MS) -> int:
        """Return a timeout in which each antenna has its turn and `tag_count` tags are read."""
        return round(_ANTENNA_MS * len(antennas) + tag_ms * tag_count)

    @property
    def max_ai_specs(self) -> int:
        """How many AISpecs to put in one ROSpec: just one if the reader never ends them."""
        return self.capabilities.max_ai_specs if self.habits.stops else 1

    def fit(self, ai_specs: Iterable[AISpec]) -> list[AISpec]:
        """Return as many of these AISpecs, from the first, as one ADD_ROSPEC holds."""
        batch: list[AISpec] = []
        size = 100
        for spec in ai_specs:
            size += self._tuned(spec).most_bytes
            if len(batch) == self.max_ai_specs or (batch and size > MOST_MESSAGE_BYTES):
                break
            batch.append(spec)
        return batch

    def _tuned(self, spec: AISpec) -> AISpec:
        return spec._replace(channel=spec.channel or self.channels.chosen)

    def use(self, access_specs: Sequence[params.AccessSpec]) -> None:
        """Make these our only AccessSpecs, from the next ROSpec on."""
        if not self.habits.any_rospec:
            access_specs = [replace(spec, ro_spec_id=ROSPEC_ID) for spec in access_specs]
        # One with an operation count has deleted itself, so it is never the same again.
        lasting = not any(s.access_spec_stop_trigger.operation_count_value for s in access_specs)
        same = lasting and list(access_specs) == list(self._access_specs)
        self._next_access_specs = None if same else access_specs

    def _change_access_specs(self, access_specs: Sequence[params.AccessSpec]) -> None:
        self.connection.exchange(*self._delete_access_specs())
        self._access_specs, self._next_access_specs = access_specs, None
        self.connection.request(
            *(messages.ADD_ACCESSSPEC(access_spec=spec) for spec in access_specs),
            *(messages.ENABLE_ACCESSSPEC(access_spec_id=number) for number in self._access_ids()),
        )

    def _access_ids(self) -> list[int]:
        """Return the IDs that name our AccessSpecs. If all are ours, ID 0 names them at once."""
        numbers = [spec.access_spec_id for spec in self._access_specs]
        return numbers if self.setup.foreign_access_specs or len(numbers) < 2 else [0]

    def _delete_access_specs(self) -> list[Message]:
        return [messages.DELETE_ACCESSSPEC(access_spec_id=number) for number in self._access_ids()]

    def run(self, ai_specs: Sequence[AISpec]) -> Iterator[TagReport | Ended]:
        """Run these AISpecs as one ROSpec, and yield their reports and their ends.

        If optc has to stop an AISpec itself, the later ones are not run. If the link fails, all
        that arrived is yielded before the LinkError is raised.
        """
        connection, interpreter = self.connection, self._interpreter
        if self._holds_rospec:  # of a run that its caller abandoned
            connection.exchange(_STOP, _DELETE)
        interpreter.expect(0)
        list(self._backlog())  # for what it says of the antennas
        interpreter.expect(len(ai_specs))
        try:
            with connection.following():
                self._start(ai_specs)
                yield from self._follow(ai_specs)
                yield from self._late_reports(ai_specs)
            self._stalls = 0
        except LinkError:
            with suppress(LinkError):
                yield from self._backlog()
            raise
        finally:
            if any(spec.step is Step.IN_SESSION_1 for spec in ai_specs):
                self.session_1_used_us = self.clock.mark()()
        yield from self._backlog()

    def _late_reports(self, ai_specs: Sequence[AISpec]) -> Iterator[TagReport | Ended]:
        """Delete the ROSpec, and hear out the reports that trail its end.

        The answer to GET_REPORT shows that they are all in. A reader that gives none, or whose
        answer has overtaken a report, is waited for until it has shown that it is prompt.
        """
        connection, interpreter = self.connection, self._interpreter
        in_time = interpreter.reports
        self._prompt_rospecs += in_time > self._reports_before
        seconds = LATE_REPORT_SECONDS * (self._prompt_rospecs < _PROMPT_ROSPECS)
        self.flushes = connection.flush_reports(
            _DELETE, connection.timeout if self.flushes else seconds
        )
        self._holds_rospec = False
        yield from self._backlog()
        flushed = interpreter.reports
        # Before it is believed that no tag at all is there, a late report gets one more chance.
        hoping = (
            not flushed
            and self._extra_waits_left
            and any(NO_TAG not in s.selects for s in ai_specs)
        )
        self._extra_waits_left -= hoping
        if self._overtaken or hoping or self.stale_reports:
            yield from self.listen(LATE_REPORT_SECONDS * (4 if self.stale_reports else 1))
        self._overtaken |= interpreter.reports > flushed
        self._reports_before = interpreter.reports
        if interpreter.reports > in_time:
            self._prompt_rospecs = -inf

    @property
    def stale_reports(self) -> int:
        """How many reports came too late to be credited to the pass that heard their tags."""
        return self._interpreter.stale_reports

    def listen(self, seconds: float) -> list[TagReport | Ended]:
        """Take in whatever the reader sends in this time, between ROSpecs."""
        connection, events = self.connection, list[TagReport | Ended]()
        deadline = connection.now() + seconds
        while (left := deadline - connection.now()) > 0 and (message := connection.receive(left)):
            events += self._interpreter.read(message)
        return events

    def _backlog(self) -> Iterator[TagReport | Ended]:
        for message in self.connection.backlog():
            yield from self._interpreter.read(message)

    def _start(self, ai_specs: Sequence[AISpec]) -> None:
        connection = self.connection
        setup, tuned = self.setup, [self._tuned(each) for each in ai_specs]
        spec = rospec(tuned, self.radio, setup.transmitter, self.habits, setup.transmitters)
        self.latest = ai_specs[-1]
        add: Message = messages.ADD_ROSPEC(ro_spec=spec)
        start = (
            messages.ENABLE_ROSPEC(ro_spec_id=ROSPEC_ID),
            messages.START_ROSPEC(ro_spec_id=ROSPEC_ID),
        )
        self._holds_rospec = True
        # AccessSpecs come between, as they may have to name the ROSpec.
        access_specs = self._next_access_specs
        requests = (add, *start) if access_specs is None else (add,)
        responses = connection.exchange(*requests)
        if words := complaint(responses[0]):
            self._holds_rospec = False
            self._ask_for_less(ai_specs, words)
        for request, response in zip(requests, responses, strict=True):
            connection.check(request, response)
        if access_specs is not None:
            self._change_access_specs(access_specs)
            connection.request(*start)

    def _ask_for_less(self, refused: Sequence[AISpec], words: str) -> None:
        """After a refused ROSpec, give up the likeliest cause and raise HabitChangedError.

        Readers do not say beforehand which search modes and stop triggers they take. If there is
        nothing left to give up, this just returns.
        """
        if any(spec.step is Step.IN_SESSION_1 for spec in refused):
            self.habits = replace(self.habits, quiet_in_session_1=False)
        elif any(spec.step for spec in refused):
            self.habits = replace(self.habits, holds_flags=False)
        elif self.habits.counts and any(spec.rounds or spec.tag_count for spec in refused):
            self.stop_counting(f"It said: {words}")
        elif self.habits.search_modes:
            self.habits = replace(self.habits, search_modes=False)
        else:
            return
        raise HabitChangedError

    def stop_counting(self, evidence: str) -> None:
        """End every inventory after a fixed time from now on, and warn with `evidence`."""
        self.habits = replace(self.habits, counts=False)
        _log.warning(
            "the reader will not end an inventory on the tags it sees, so each runs for a fixed "
            f"time. {evidence}"
        )

    def _follow(self, ai_specs: Sequence[AISpec]) -> Iterator[TagReport | Ended]:
        """Yield the running ROSpec's events until it ends.

        The ROSpec is stopped if an AISpec outlasts its timeout, or goes on with only known tags.
        """
        connection, interpreter = self.connection, self._interpreter
        patience = connection.timeout + self.setup.keepalive_seconds
        began_us, began = self.clock.mark()(), connection.now()
        heard_at = line_at = began
        news_us, known = 0.0, set[str]()
        while not interpreter.over:
            place = min(interpreter.running, len(ai_specs) - 1)
            timeout_us = 1000 * ai_specs[place].timeout_ms
            deadline = began + timeout_us / 1e6
            if self.habits.stops:
                silence = min(timeout_us / 1e6, _LONGEST_SILENCE_SECONDS)
                deadline = heard_at + silence + min(connection.timeout, _GRACE_US / 1e6)
            message = connection.receive(min(deadline, line_at + patience) - connection.now())
            now, ran_us = connection.now(), 0.0
            if message is not None:
                line_at = now
            elif now >= line_at + patience:
                raise LinkError(f"{connection.name} has sent nothing for {patience:g} s")
            for event in interpreter.read(message) if message is not None else ():
                if isinstance(event, Ended):
                    news_us, known = 0.0, set()
                else:
                    ran_us = event.sighting.microseconds - (interpreter.since_us or began_us)
                    if event.sighting.epc not in known:
                        news_us = ran_us
                        known.add(event.sighting.epc)
                yield event
                heard_at = connection.now()
            overran = ran_us > timeout_us + _GRACE_US * self.habits.stops
            stalled = ai_specs[place].rounds and ran_us > 4 * news_us + _GRACE_US
            late = now >= deadline and not (self.habits.stops and heard_at >= now)
            if (overran or stalled or late) and not interpreter.over:
                ran_us = ran_us or 1e6 * (now - (heard_at if self.habits.stops else began))
                yield from self._stop(place, ai_specs[place], began_us, ran_us, news_us, known)
                return

    def _stop(
        self,
        place: int,
        spec: AISpec,
        began_us: float,
        ran_us: float,
        news_us: float,
        known: set[str],
    ) -> Iterator[TagReport | Ended]:
        """Stop the ROSpec, and tell by the reader's own clock whether it or the line was at fault.

        Args:
            place: The AISpec that seems to be running, from 0.
            spec: That AISpec.
            began_us: When the ROSpec began, in case the reader has not said.
            ran_us: How long the AISpec seems to have run.
            news_us: How long it had run when it last brought a new tag.
            known: The tags that it has brought.
        """
        connection, interpreter = self.connection, self._interpreter
        start_us, asked_at = interpreter.since_us or began_us, connection.now()
        try:
            stopped, _ = connection.exchange(_STOP, messages.GET_REPORT())
        except LinkError:
            if (
                (silence := connection.now() - connection.heard_at)
                > connection.now() - asked_at
                > 0
            ):
                raise LinkError(f"{connection.name} has sent nothing for {silence:.0f} s") from None
            raise
        events = list(self._backlog())
        if interpreter.over and complaint(stopped):  # it had finished, and only the line was slow
            yield from events
            return
        for event in events:
            if isinstance(event, TagReport):
                if event.place == place and event.sighting.epc not in known:
                    news_us = max(news_us, event.sighting.microseconds - start_us)
                yield event
            elif event.place == place:
                ran_us = event.taken_us or ran_us
        if not interpreter.over:
            if words := complaint(stopped):
                raise LinkError(f"{connection.name} did not end an inventory. It said: {words}")
            self.clock.note(start_us + ran_us)
        if not self.habits.stops:
            yield Ended(place, start_us + ran_us, 0, by_host=True)
            return
        counted = self.habits.counts and spec.rounds
        if ran_us > 1000 * (spec.timeout_ms + _ANTENNA_MS):
            self.stop_counting("It ran past its stop trigger, so optc stops it each time")
            self.habits = replace(self.habits, stops=False)
        elif counted and ran_us > news_us + _GRACE_US:
            self.stop_counting("It went on after the rounds that it was asked for")
        elif (stalls := self._stalls + 1) > _MOST_STALLS:
            raise LinkError(f"the line to {connection.name} keeps stalling")
        else:
            self._stalls = stalls
            _log.warning(f"the line to {connection.name} stalled, so an inventory is run again")
        raise HabitChangedError
