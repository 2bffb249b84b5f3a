"""The reader's one ROSpec: its states (10.1), its start trigger, and its pace."""

from collections.abc import Callable
from math import inf

from tag_emulator.llrp.models import Model
from tag_emulator.llrp.refusals import require, require_at_most
from tag_emulator.llrp.rospec.execution import Execution, Pacing
from tag_emulator.llrp.rospec.pacing import Pacer
from wire.llrp import enums, params

_State = enums.ROSpecState
_Start = enums.ROSpecStartTriggerType
_RESTART_SECONDS = 0.002


class ROSpecSlot:
    """Holds the reader's one ROSpec, and moves it through its states as requests ask.

    Times are in seconds of real time. `due` is when `step` next has work to do.
    """

    def __init__(
        self, model: Model, pacer: Pacer, execute: Callable[[params.ROSpec], Execution]
    ) -> None:
        self._model, self._pacer, self._execute = model, pacer, execute
        self.specs: list[params.ROSpec] = []
        self.execution: Execution | None = None
        self.due = inf
        self._next_period = inf

    def add(self, spec: params.ROSpec) -> None:
        require_at_most("ROSpecs", [*self.specs, spec], 1)
        self.specs.append(spec)

    def enable(self, number: int, now: float) -> None:
        """Enable the ROSpec, and start or schedule it if its start trigger says so."""
        for spec in self._named(number):
            if spec.current_state != _State.Disabled:
                continue
            spec.current_state = _State.Inactive
            trigger = spec.ro_boundary_spec.ro_spec_start_trigger
            if trigger.ro_spec_start_trigger_type == _Start.Immediate:
                self._begin(now)
            elif period := _period(spec):
                self.due = self._next_period = now + period.offset / 1000

    def start(self, number: int, now: float) -> None:
        self._require_state(number, _State.Inactive)
        self._begin(now)

    def stop(self, number: int) -> None:
        self._require_state(number, _State.Active)
        self._end()

    def disable(self, number: int) -> None:
        """Disable the ROSpec, and end it first if it is running."""
        for spec in self._named(number):
            self._next_period = inf
            self._end()
            spec.current_state = _State.Disabled

    def delete(self, number: int) -> None:
        running = self.execution and self._named(number)
        require(self._model.deletes_running_rospec or not running, "the ROSpec is running")
        self.disable(number)
        self.specs.clear()

    def acknowledge(self, now: float) -> None:
        """Note that the client answered a keepalive, which may let the ROSpec go on at once."""
        if self._pacer.acknowledged() and self.execution:
            self.due = now

    def step(self, now: float) -> None:
        """Do the work that is due: start the ROSpec, run a piece of it, or end it."""
        if self.execution is None:
            if period := _period(self.specs[0]):
                self._next_period = now + (period.period or inf) / 1000
            self._begin(now)
        elif (pace := next(self.execution.steps, None)) is not None:
            # Time lost to a slow machine, or with no client, is made up for a moment only. A
            # client that is being waited for gets the whole pause.
            since = (
                now if pace in (Pacing.HEARD, Pacing.HEARD_OR_SILENT) else max(self.due, now - 0.1)
            )
            self.due = since + self._pacer.pause_seconds(pace)
        else:
            start = self.specs[0].ro_boundary_spec.ro_spec_start_trigger
            # Clients count on an Immediate ROSpec with no end of its own to go on for good.
            again = (
                start.ro_spec_start_trigger_type == _Start.Immediate and not self.execution.timed
            )
            self._end()
            if again:
                self.due = now + _RESTART_SECONDS

    def _begin(self, now: float) -> None:
        self.specs[0].current_state = _State.Active
        self.execution, self.due = self._execute(self.specs[0]), now
        self._pacer.restart()

    def _end(self) -> None:
        if self.execution:
            self.execution.finish()
        self.specs[0].current_state = _State.Inactive
        self.execution, self.due = None, self._next_period

    def _named(self, number: int) -> list[params.ROSpec]:
        named = [spec for spec in self.specs if number in (0, spec.ro_spec_id)]
        require(named or not number, f"there is no ROSpec {number}")
        return named

    def _require_state(self, number: int, state: enums.ROSpecState) -> None:
        require(number, "ROSpecID cannot be 0")
        (spec,) = self._named(number)
        words = f"ROSpec {number} is {_State(spec.current_state).name}, not {state.name}"
        require(spec.current_state == state, words)


def _period(spec: params.ROSpec) -> params.PeriodicTriggerValue | None:
    trigger = spec.ro_boundary_spec.ro_spec_start_trigger
    periodic = trigger.ro_spec_start_trigger_type == _Start.Periodic
    return trigger.periodic_trigger_value if periodic else None
