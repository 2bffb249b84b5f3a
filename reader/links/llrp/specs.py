"""Selects, reads and writes as the ROSpecs and AccessSpecs that carry them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from reader.interrogator.access import WriteOrder, pieces
from reader.links.llrp.capabilities import Capabilities, RadioSettings
from reader.lists.layout import MemoryLayout
from reader.selects.plan import TagSpec, every_tag
from wire.bits import binary, hex_bits
from wire.errors import InputError
from wire.gen2.commands import Select, Target
from wire.gen2.memory import EPC_START_BITS, Bank, hex_to_words
from wire.llrp import UNAWARE_ACTIONS, enums, pack_mask, params

# "OPT" in ASCII, then a count. By these IDs we know what an earlier run of ours left behind.
OWN_IDS = range(0x4F505400, 0x4F505C00)

_GEN2 = enums.AirProtocols.EPCGlobalClass1Gen2
_Observation = enums.TagObservationTriggerType
# With no filter at all a reader uses its configured ones, which need not let every tag through.
_EVERY_TAG = every_tag()
_TAGS_A_REPORT = 100  # some readers drop what does not fit one report
_WORDS_A_READ, _MOST_WORDS_A_READ = 32, 255
_QUIET_TIMEOUT_MS = 600_000


class Look(NamedTuple):
    """One AISpec. It ends on `tag_count` tags or on `rounds`, or at the latest after `wait_ms`.

    With neither, it ends when no new tag has turned up for `wait_ms`. `population` is how many
    tags are expected to answer.
    """

    selects: tuple[Select, ...]
    wait_ms: int
    tag_count: int = 0
    rounds: int = 0
    population: int = 32

    def longest_ms(self, *, observing: bool) -> int:
        awaits_quiet = observing and not (self.tag_count or self.rounds)
        return _QUIET_TIMEOUT_MS if awaits_quiet else self.wait_ms

    @property
    def most_bytes(self) -> int:
        """A bound on its length in an ROSpec."""
        return 200 + sum(20 + len(select.mask) // 8 for select in self.selects)


def check_selects(selects: Sequence[Select], max_filters: int) -> None:
    """Refuse what state-unaware filters cannot say, before the reader does or ignores it."""
    if len(selects) > max_filters:
        raise InputError(f"a pass has {len(selects)} Selects, but this reader takes {max_filters}")
    for select in selects:
        for refused, reason in (
            (select.bank == Bank.RESERVED, "on the Reserved bank, which holds the passwords"),
            (select.target != Target.SL, "on a session flag: the reader owns those"),
            (select.action not in UNAWARE_ACTIONS, "that toggles a flag"),
            (select.truncate, "that truncates replies"),
            (select.pointer > 0xFFFF, "with a pointer past bit 65,535"),
        ):
            if refused:
                raise InputError(f"an LLRP reader cannot send a Select {reason}")


def rospec(
    number: int,
    looks: Sequence[Look],
    radio: RadioSettings,
    reader: Capabilities,
    *,
    observing: bool,
) -> params.ROSpec:
    """`observing` is false for a reader that can end an AISpec only by the clock."""
    content = params.TagReportContentSelector(
        enable_ro_spec_id=True,
        enable_spec_index=True,
        enable_antenna_id=True,
        enable_channel_index=True,
        enable_peak_rssi=True,
        enable_first_seen_timestamp=True,
    )
    return params.ROSpec(
        ro_spec_id=number,
        ro_boundary_spec=params.ROBoundarySpec(
            ro_spec_start_trigger=params.ROSpecStartTrigger(),
            ro_spec_stop_trigger=params.ROSpecStopTrigger(),
        ),
        spec_parameters=[
            params.AISpec(
                antenna_ids=list(dict.fromkeys(radio.antennas)) or [0],
                ai_spec_stop_trigger=_stop_trigger(look, observing),
                inventory_parameter_specs=[
                    params.InventoryParameterSpec(
                        inventory_parameter_spec_id=index,
                        protocol_id=_GEN2,
                        antenna_configurations=[_antenna(look, radio, reader)],
                    )
                ],
            )
            for index, look in enumerate(looks, start=1)
        ],
        ro_report_spec=params.ROReportSpec(
            ro_report_trigger=enums.ROReportTriggerType.Upon_N_Tags_Or_End_Of_AISpec,
            n=_TAGS_A_REPORT,
            tag_report_content_selector=content,
        ),
    )


def _stop_trigger(look: Look, observing: bool) -> params.AISpecStopTrigger:
    kind = enums.AISpecStopTriggerType
    if not observing:
        return params.AISpecStopTrigger(
            ai_spec_stop_trigger_type=kind.Duration, duration_trigger=look.wait_ms
        )
    observation = params.TagObservationTrigger(timeout=look.longest_ms(observing=True))
    if look.tag_count:
        observation.trigger_type = _Observation.Upon_Seeing_N_Tags_Or_Timeout
        observation.number_of_tags = look.tag_count
    elif look.rounds:
        observation.trigger_type = _Observation.N_Attempts_To_See_All_Tags_In_FOV_Or_Timeout
        observation.number_of_attempts = look.rounds
    else:
        observation.trigger_type = _Observation.Upon_Seeing_No_More_New_Tags_For_Tms_Or_Timeout
        observation.t = min(look.wait_ms, 0xFFFF)
    return params.AISpecStopTrigger(
        ai_spec_stop_trigger_type=kind.Tag_Observation, tag_observation_trigger=observation
    )


def _antenna(look: Look, radio: RadioSettings, reader: Capabilities) -> params.AntennaConfiguration:
    mode = None if radio.mode is None else params.C1G2RFControl(mode_index=radio.mode)
    command = params.C1G2InventoryCommand(
        c1_g2_filters=[_filter(select) for select in look.selects or [_EVERY_TAG]],
        c1_g2_rf_control=mode,
        c1_g2_singulation_control=params.C1G2SingulationControl(
            session=radio.session, tag_population=min(max(1, look.population), 0xFFFF)
        ),
    )
    return params.AntennaConfiguration(
        rf_transmitter=radio.transmitter(reader), air_protocol_inventory_command_settings=[command]
    )


def _filter(select: Select) -> params.C1G2Filter:
    action = params.C1G2TagInventoryStateUnawareFilterAction(
        action=UNAWARE_ACTIONS.index(select.action)
    )
    return params.C1G2Filter(
        c1_g2_tag_inventory_mask=params.C1G2TagInventoryMask(
            mb=select.bank, pointer=select.pointer, tag_mask=pack_mask(select.mask)
        ),
        c1_g2_tag_inventory_state_unaware_filter_action=action,
    )


def read_pieces(word_pointer: int, word_count: int, room: int) -> list[tuple[int, int]]:
    """Readers time out on long Reads, so a span goes in pieces: at most `room` of them."""
    most = max(_WORDS_A_READ, -(-word_count // max(1, room)))
    if most > _MOST_WORDS_A_READ:
        raise InputError(
            f"this reader takes too few operations on one tag to read {word_count} words, at "
            f"{_MOST_WORDS_A_READ} to a Read; give fewer --info-words, or a lower address"
        )
    return pieces(word_pointer, word_count, most)


def _reads(bank: int, word_pointer: int, word_count: int, room: int) -> list[params.C1G2Read]:
    return [
        params.C1G2Read(op_spec_id=number, mb=bank, word_pointer=pointer, word_count=count)
        for number, (pointer, count) in enumerate(read_pieces(word_pointer, word_count, room), 1)
    ]


def read_specs(
    reader: Capabilities, span: MemoryLayout, tag_specs: Sequence[TagSpec] | None = None
) -> list[params.AccessSpec]:
    """They read at every sighting. With an operation count, later tags would go unread."""
    reads = _reads(span.bank, span.info_address, span.info_words, reader.max_op_specs)
    targets = [
        _target(EPC_START_BITS, binary(each.care, each.bits), binary(each.value, each.bits))
        for each in tag_specs or [TagSpec(0, 0, 0)]
    ]
    return [
        _access_spec(number, target, reads, params.AccessSpecStopTrigger())
        for number, target in zip(OWN_IDS, targets, strict=False)
    ]


def write_spec(reader: Capabilities, number: int, order: WriteOrder) -> params.AccessSpec:
    """Writes one tag once, and reads it back. It cannot touch a tag with another EPC."""
    reads = _reads(Bank.USER, 0, order.word_count, reader.max_op_specs - len(order.writes))
    writes = [
        params.C1G2Write(
            op_spec_id=index,
            access_password=order.password,
            mb=Bank.USER,
            word_pointer=pointer,
            write_data=hex_to_words(words),
        )
        for index, (pointer, words) in enumerate(order.writes, start=len(reads) + 1)
    ]
    once = params.AccessSpecStopTrigger(
        access_spec_stop_trigger=enums.AccessSpecStopTriggerType.Operation_Count,
        operation_count_value=1,
    )
    # From the PC on, for its length field: a longer EPC may begin with the same bits.
    mask = "1" * 5 + "0" * 11 + "1" * 4 * len(order.epc)
    data = binary(len(order.epc) // 4 << 11, 16) + hex_bits(order.epc)
    return _access_spec(number, _target(EPC_START_BITS - 16, mask, data), [*writes, *reads], once)


def _target(pointer_bits: int, mask: str, data: str) -> params.C1G2TargetTag:
    """An empty `mask` is every tag."""
    return params.C1G2TargetTag(
        mb=Bank.EPC,
        match=True,
        pointer=pointer_bits,
        tag_mask=pack_mask(mask),
        tag_data=pack_mask(data),
    )


def _access_spec(
    number: int,
    target: params.C1G2TargetTag,
    operations: list[Any],
    stop: params.AccessSpecStopTrigger,
) -> params.AccessSpec:
    return params.AccessSpec(
        access_spec_id=number,
        protocol_id=_GEN2,
        access_spec_stop_trigger=stop,
        access_command=params.AccessCommand(
            air_protocol_tag_spec=params.C1G2TagSpec(c1_g2_target_tags=[target]),
            access_command_op_specs=operations,
        ),
        access_report_spec=params.AccessReportSpec(),
    )
