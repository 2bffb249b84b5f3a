"""When an AISpec ends (10.2.2.1)."""

from math import inf

from tag_emulator.llrp.models import Model
from wire.llrp import enums, params

_Kind = enums.AISpecStopTriggerType
_Observation = enums.TagObservationTriggerType
_SOON_US, _SOON_ROUNDS = 1_000_000, 8


class StopTrigger:
    """Decides when an AISpec ends.

    All times are on the reader's clock.

    "N tags" is taken to mean distinct tags, which the standard leaves open.
    """

    def __init__(
        self, trigger: params.AISpecStopTrigger, model: Model, antennas: int, now_us: float
    ) -> None:
        self._any_tag = model.any_tag_restarts_wait
        self._timeout_us = self._quiet_us = self._most_tags = self._most_rounds = inf
        self._quiet_from_us = now_us
        self._seen: set[str] = set()
        self._rounds = self._last_new_round = 0
        self.observes = trigger.ai_spec_stop_trigger_type == _Kind.Tag_Observation
        if model.ignores_stop_triggers:
            return
        if trigger.ai_spec_stop_trigger_type == _Kind.Duration:
            self._timeout_us = now_us + 1000 * trigger.duration_trigger
        elif self.observes and (observation := trigger.tag_observation_trigger):
            self._timeout_us = now_us + 1000 * (observation.timeout or inf)
            if observation.trigger_type == _Observation.Upon_Seeing_N_Tags_Or_Timeout:
                self._most_tags = observation.number_of_tags or inf
            elif (
                observation.trigger_type
                == _Observation.N_Attempts_To_See_All_Tags_In_FOV_Or_Timeout
            ):
                if antennas == 1 or model.attempt != "never":
                    self._most_rounds = observation.number_of_attempts or inf
            else:
                self._quiet_us = 1000 * observation.t

    @property
    def deadline_us(self) -> float:
        """When the trigger fires if no new tag turns up."""
        return min(self._timeout_us, self._quiet_from_us + self._quiet_us)

    @property
    def counts_rounds(self) -> bool:
        """Whether the trigger fires after a number of rounds."""
        return self._most_rounds < inf

    @property
    def tags_seen(self) -> int:
        return len(self._seen)

    @property
    def rounds_without_news(self) -> int:
        """How many whole rounds have ended since the last new tag."""
        return self._rounds - self._last_new_round

    def saw(self, epc: str, now_us: float) -> None:
        """Note that a tag was read."""
        if self._any_tag:
            self._quiet_from_us = now_us
        if epc not in self._seen:
            self._seen.add(epc)
            self._quiet_from_us, self._last_new_round = now_us, self._rounds + 1

    def round_ended(self) -> None:
        self._rounds += 1

    def fires_soon(self, now_us: float) -> bool:
        """Return whether the trigger will fire within a second or a few rounds, given no tag."""
        rounds_left = self._most_rounds - self._rounds
        return rounds_left <= _SOON_ROUNDS or self.deadline_us - now_us <= _SOON_US

    def fired(self, now_us: float) -> bool:
        """Return whether the AISpec should end now."""
        counted = len(self._seen) >= self._most_tags or self._rounds >= self._most_rounds
        return counted or now_us >= self.deadline_us
