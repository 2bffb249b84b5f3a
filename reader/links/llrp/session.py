"""Running ROSpecs on a reader. The host has the last word on when each is over."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from reader.links.llrp.capabilities import RadioSettings
from reader.links.llrp.habits import MOST_MESSAGE_BYTES, HabitChangedError
from reader.links.llrp.hops import Hops
from reader.links.llrp.reports import Ended, Interpreter, TagReport
from reader.links.llrp.rospecs import NO_TAG, ROSPEC_ID, AISpec, rospec
from reader.links.llrp.setup import Setup
from reader.links.llrp.transport.connection import Connection, complaint
from wire.errors import LinkError
from wire.llrp import Message, messages, params

_log = logging.getLogger("optc")
# How long a present tag may take to answer. Neither has been tuned on a physical reader.
_ANTENNA_MS = 100
_TAG_MS = 20
_GRACE_US = 2_000_000  # past a timeout, or with no new tag, before the host steps in
_LONGEST_SILENCE_SECONDS = 5  # in an AISpec that has a longer timeout
_STOP = messages.STOP_ROSPEC(ro_spec_id=ROSPEC_ID)
_DELETE = messages.DELETE_ROSPEC(ro_spec_id=ROSPEC_ID)


class Session:
    """Whatever comes of it, send the requests that `undoing` gives."""

    def __init__(self, connection: Connection, setup: Setup, radio: RadioSettings) -> None:
        self.connection, self.setup, self.radio = connection, setup, radio
        self.capabilities, self.antennas = setup.capabilities, setup.antennas
        self.clock, self.habits = setup.clock, setup.habits
        self.channels = self.capabilities.channels if self.habits.hops else 1
        self.hops = Hops(self.channels, setup.channel if self.channels == 1 else 1)
        self._interpreter = Interpreter(connection.name, self.clock, self.hops, self.antennas)
        self.empty_round_us = 0.0  # if it is known
        # Each is noted before it is sent, so that Ctrl-C cannot come between the two.
        self._holds_rospec = False
        self._access_specs: Sequence[params.AccessSpec] = ()
        self._next_access_specs: Sequence[params.AccessSpec] | None = None

    def set_clock(self) -> None:
        """A reader tells its time only in events, so run two rounds that select no tag.

        The second has no antenna to turn to, and shows what a round costs by itself.
        """
        self.clock.lose_track()
        empty = AISpec((NO_TAG,), self.antennas[:1], _ANTENNA_MS, rounds=1, population=1)
        with suppress(HabitChangedError):
            for event in self.run(self.fit([empty] * 2)):
                if isinstance(event, Ended) and event.taken_us < 900 * _ANTENNA_MS:
                    self.empty_round_us = event.taken_us

    def undoing(self) -> list[Message]:
        """Some readers will not delete an ROSpec that is running."""
        return [*([_STOP, _DELETE] if self._holds_rospec else []), *self._delete_access_specs()]

    def wait_ms(self, tag_count: float, antennas: Sequence[int]) -> int:
        """Long enough for each antenna to have its turn, and for that many tags to be read."""
        return round(_ANTENNA_MS * len(antennas) + _TAG_MS * tag_count)

    @property
    def max_ai_specs(self) -> int:
        return self.capabilities.max_ai_specs if self.habits.stops else 1

    def fit(self, ai_specs: Iterable[AISpec]) -> list[AISpec]:
        """As many of them as one ADD_ROSPEC holds."""
        batch: list[AISpec] = []
        size = 100
        for spec in ai_specs:
            size += spec.most_bytes
            if len(batch) == self.max_ai_specs or (batch and size > MOST_MESSAGE_BYTES):
                break
            batch.append(spec)
        return batch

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
        """ID 0 names all the specs in one request, which will do if they are all ours."""
        numbers = [spec.access_spec_id for spec in self._access_specs]
        return numbers if self.setup.foreign_access_specs or len(numbers) < 2 else [0]

    def _delete_access_specs(self) -> list[Message]:
        return [messages.DELETE_ACCESSSPEC(access_spec_id=number) for number in self._access_ids()]

    def run(self, ai_specs: Sequence[AISpec]) -> Iterator[TagReport | Ended]:
        """Run one ROSpec. Yields all that arrived before raising a LinkError.

        If the host has to end an AISpec, those after it are not run.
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
                connection.request(_DELETE)
            self._holds_rospec = False
        except LinkError:
            with suppress(LinkError):
                yield from self._backlog()
            raise
        yield from self._backlog()

    def _backlog(self) -> Iterator[TagReport | Ended]:
        for message in self.connection.backlog():
            yield from self._interpreter.read(message)

    def _start(self, ai_specs: Sequence[AISpec]) -> None:
        connection = self.connection
        spec = rospec(ai_specs, self.radio, self.setup.transmitter, self.habits)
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
        """Readers do not say beforehand which search modes and stop triggers they take."""
        if any(spec.step for spec in refused):
            self.habits = replace(self.habits, holds_flags=False)
        elif self.habits.counts and any(spec.rounds or spec.tag_count for spec in refused):
            self.stop_counting(f"It said: {words}")
        elif self.habits.search_modes:
            self.habits = replace(self.habits, search_modes=False)
        else:
            return
        raise HabitChangedError

    def stop_counting(self, evidence: str) -> None:
        self.habits = replace(self.habits, counts=False)
        _log.warning(
            "the reader will not end an inventory on the tags it sees, so each runs for a fixed "
            f"time. {evidence}"
        )

    def _follow(self, ai_specs: Sequence[AISpec]) -> Iterator[TagReport | Ended]:
        """Until the ROSpec ends, or an AISpec outlasts its timeout or brings only known tags."""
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
                deadline = heard_at + silence + connection.timeout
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
                yield from self._stop(place, began_us, ran_us, overran=ran_us > timeout_us)
                return

    def _stop(
        self, place: int, began_us: float, ran_us: float, *, overran: bool
    ) -> Iterator[TagReport | Ended]:
        interpreter = self._interpreter
        end_us = (interpreter.since_us or began_us) + ran_us
        stopped, _ = self.connection.exchange(_STOP, messages.GET_REPORT())
        for event in self._backlog():
            if isinstance(event, TagReport):
                yield event
        if not interpreter.over:
            if words := complaint(stopped):
                raise LinkError(
                    f"{self.connection.name} did not end an inventory. It said: {words}"
                )
            self.clock.note(end_us)
        if overran and self.habits.stops:
            self.stop_counting("It ran past its stop trigger, so optc stops it each time")
            self.habits = replace(self.habits, stops=False)
            raise HabitChangedError
        yield Ended(place, end_us, 0, by_host=True)
