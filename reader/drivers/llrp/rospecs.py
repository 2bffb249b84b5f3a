"""Building the ROSpec that carries our Selects and inventories."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from enum import Enum, auto
from typing import NamedTuple

from reader.drivers.llrp.capabilities import RadioSettings
from reader.drivers.llrp.habits import Habits
from reader.selects.plan import every_tag
from wire.errors import InputError
from wire.gen2.commands import Action, Select, Target
from wire.gen2.memory import EPC_START_BITS, Bank
from wire.llrp import UNAWARE_ACTIONS, SearchMode, enums, pack_mask, params, search_mode

# "OPT" in ASCII, then a count. By these IDs we know what an earlier run of ours left behind.
OWN_IDS = range(0x4F505400, 0x4F505C00)
ROSPEC_ID = OWN_IDS[0]
GEN2 = enums.AirProtocols.EPCGlobalClass1Gen2
NO_TAG = Select(action=Action.ALL_BUT, pointer=EPC_START_BITS, mask="")

_Observation = enums.TagObservationTriggerType
_AwareTarget = enums.C1G2StateAwareTarget
_TAGS_A_REPORT = 50  # some readers drop what does not fit one report
_LASTING_SESSION = 2


class Step(Enum):
    """One step of an inventory whose flags outlast a hop or a change of antenna.

    Every step but IN_SESSION_1 runs in session 2.
    """

    RESET = auto()  # a Select brings every tag to A
    FROM_B = auto()
    FROM_A = auto()
    FROM_A_AND_RESET = auto()  # in one AISpec, which takes Impinj's search modes
    IN_SESSION_1 = auto()  # from A, to which tags return by themselves within seconds


_SEARCH_MODES = {
    Step.RESET: SearchMode.SELECT_RESET,
    Step.FROM_B: SearchMode.B_TO_A,
    Step.FROM_A: SearchMode.SINGLE,
    Step.FROM_A_AND_RESET: SearchMode.SELECT_RESET,
    Step.IN_SESSION_1: SearchMode.TAG_FOCUS,
}


class AISpec(NamedTuple):
    """One inventory within an ROSpec, in our own terms.

    Attributes:
        selects: The Selects to send as filters.
        antennas: The antennas to use.
        timeout_ms: When the inventory ends at the latest.
        tag_count: If not 0, it ends once it has seen this many tags.
        rounds: If not 0, it ends after this many rounds.
        population: How many tags are expected.
        step: The step to run. None is an ordinary inventory in the user's session.
        every_read: Whether each read gets its own report, instead of being merged with others.
        session: A session to use in place of the user's or the step's.
        channel: If not 0, the ChannelIndex to name in place of the one that was last chosen.
    """

    selects: tuple[Select, ...]
    antennas: tuple[int, ...]
    timeout_ms: int
    tag_count: int = 0
    rounds: int = 0
    population: int = 32
    step: Step | None = None
    every_read: bool = False
    session: int | None = None
    channel: int = 0

    @property
    def most_bytes(self) -> int:
        """An upper bound on the bytes that this AISpec takes in an ROSpec."""
        masks = sum(20 + len(select.mask) // 8 for select in self.selects)
        return (
            70 + 2 * len(self.antennas) + (80 + masks) * (len(self.antennas) if self.channel else 1)
        )


def check_selects(selects: Sequence[Select], max_filters: int) -> None:
    """Raise InputError for Selects that optc cannot send to a reader as filters.

    The reader itself might refuse such Selects, or might silently ignore them.
    """
    if len(selects) > max_filters:
        raise InputError(f"a pass has {len(selects)} Selects, but this reader takes {max_filters}")
    cannot = "an LLRP reader cannot send a Select"
    unaware = "optc sends an LLRP reader only state-unaware filters, which cannot"
    for select in selects:
        for refused, reason in (
            (
                select.bank == Bank.RESERVED,
                f"{cannot} on the Reserved bank, which holds the passwords",
            ),
            (select.target != Target.SL, f"{unaware} set a session flag"),
            (select.action not in UNAWARE_ACTIONS, f"{cannot} that toggles a flag"),
            (select.truncate, f"{cannot} that truncates replies"),
            (select.pointer > 0xFFFF, f"{cannot} with a pointer past bit 65,535"),
        ):
            if refused:
                raise InputError(reason)


def rospec(
    ai_specs: Sequence[AISpec],
    radio: RadioSettings,
    transmitter: params.RFTransmitter | None,
    habits: Habits,
    transmitters: Mapping[int, params.RFTransmitter] | None = None,
) -> params.ROSpec:
    """Build the one ROSpec that we use. `transmitters`, by antenna, serve to name a channel."""

    def configurations(spec: AISpec) -> list[params.AntennaConfiguration]:
        # Antenna 0 is all of them. Their filters and channel must agree ("Octane LLRP" 3.1.5).
        settings = {0: transmitter}
        if spec.channel and transmitters:
            settings = {
                n: replace(transmitters[n], channel_index=spec.channel) for n in spec.antennas
            }
        return [
            params.AntennaConfiguration(
                antenna_id=antenna,
                rf_transmitter=setting,
                air_protocol_inventory_command_settings=[_command(spec, radio, habits)],
            )
            for antenna, setting in settings.items()
        ]

    return params.ROSpec(
        ro_spec_id=ROSPEC_ID,
        ro_boundary_spec=params.ROBoundarySpec(
            ro_spec_start_trigger=params.ROSpecStartTrigger(),
            ro_spec_stop_trigger=params.ROSpecStopTrigger(),
        ),
        spec_parameters=[
            params.AISpec(
                antenna_ids=list(spec.antennas),
                ai_spec_stop_trigger=_stop_trigger(spec, habits),
                inventory_parameter_specs=[
                    params.InventoryParameterSpec(
                        inventory_parameter_spec_id=index,
                        protocol_id=GEN2,
                        antenna_configurations=configurations(spec),
                    )
                ],
            )
            for index, spec in enumerate(ai_specs, start=1)
        ],
        ro_report_spec=params.ROReportSpec(
            ro_report_trigger=enums.ROReportTriggerType.Upon_N_Tags_Or_End_Of_AISpec,
            n=_TAGS_A_REPORT if habits.stops and not ai_specs[0].every_read else 1,
            tag_report_content_selector=params.TagReportContentSelector(
                enable_ro_spec_id=True,
                enable_spec_index=True,
                enable_antenna_id=True,
                enable_channel_index=True,
                enable_peak_rssi=True,
                enable_first_seen_timestamp=True,
                enable_tag_seen_count=True,
            ),
        ),
    )


def _stop_trigger(spec: AISpec, habits: Habits) -> params.AISpecStopTrigger:
    """Return the AISpec's stop trigger.

    It is never "no tag for T ms", because any answer restarts T, even from a tag that is known.
    """
    kind = enums.AISpecStopTriggerType
    if not (habits.counts and (spec.tag_count or spec.rounds)):
        return params.AISpecStopTrigger(
            ai_spec_stop_trigger_type=kind.Duration, duration_trigger=spec.timeout_ms
        )
    observation = params.TagObservationTrigger(timeout=spec.timeout_ms)
    if spec.tag_count:
        observation.trigger_type = _Observation.Upon_Seeing_N_Tags_Or_Timeout
        observation.number_of_tags = min(spec.tag_count, 0xFFFF)
    else:
        observation.trigger_type = _Observation.N_Attempts_To_See_All_Tags_In_FOV_Or_Timeout
        observation.number_of_attempts = spec.rounds
    return params.AISpecStopTrigger(
        ai_spec_stop_trigger_type=kind.Tag_Observation, tag_observation_trigger=observation
    )


def _command(spec: AISpec, radio: RadioSettings, habits: Habits) -> params.C1G2InventoryCommand:
    # With no filter at all a reader uses its configured ones, which need not let every tag through.
    selects = [NO_TAG] if spec.step is Step.RESET else spec.selects or [every_tag()]
    aware = spec.step is not None and habits.state_aware and not habits.search_modes
    session = 1 if spec.step is Step.IN_SESSION_1 else _LASTING_SESSION
    session = (session if spec.step else radio.session) if spec.session is None else spec.session
    control = params.C1G2SingulationControl(
        session=session, tag_population=min(max(1, spec.population), 0xFFFF)
    )
    command = params.C1G2InventoryCommand(
        tag_inventory_state_aware=aware,
        c1_g2_filters=[_filter(select, aware=aware) for select in selects],
        c1_g2_rf_control=None
        if radio.mode is None
        else params.C1G2RFControl(mode_index=radio.mode),
        c1_g2_singulation_control=control,
    )
    if aware:
        control.c1_g2_tag_inventory_state_aware_singulation_action = (
            params.C1G2TagInventoryStateAwareSingulationAction(i=spec.step is Step.FROM_B)
        )
        # In an AISpec of its own, since a reader sends its Selects again after each hop.
        if spec.step is Step.RESET:
            command.c1_g2_filters.append(_filter(every_tag(session), aware=True))
    elif habits.search_modes and (spec.step or not session):
        command.custom.append(search_mode(_SEARCH_MODES[spec.step or Step.FROM_A]))
    return command


def _filter(select: Select, *, aware: bool) -> params.C1G2Filter:
    made = params.C1G2Filter(
        c1_g2_tag_inventory_mask=params.C1G2TagInventoryMask(
            mb=select.bank, pointer=select.pointer, tag_mask=pack_mask(select.mask)
        )
    )
    if aware:
        # LLRP numbers SL before the sessions, and Gen2 after them.
        target = _AwareTarget.SL if select.target == Target.SL else select.target + 1
        made.c1_g2_tag_inventory_state_aware_filter_action = (
            params.C1G2TagInventoryStateAwareFilterAction(target=target, action=select.action)
        )
    else:
        made.c1_g2_tag_inventory_state_unaware_filter_action = (
            params.C1G2TagInventoryStateUnawareFilterAction(
                action=UNAWARE_ACTIONS.index(select.action)
            )
        )
    return made
