"""What a reader refuses, with the status and the words that it gives."""

from collections.abc import Container, Sized

from tag_emulator.llrp.capabilities import (
    ANTENNAS,
    HOP_TABLE_ID,
    MODES,
    POWER_INDICES,
    SENSITIVITY_INDICES,
    Limits,
)
from wire.errors import InputError
from wire.gen2.commands import MAX_MASK_BITS
from wire.gen2.memory import Bank
from wire.llrp import UNAWARE_ACTIONS, enums, impinj, params

Code = enums.StatusCode
_ANY_ANTENNA = (0, *ANTENNAS)
_GEN2 = (enums.AirProtocols.EPCGlobalClass1Gen2,)
SEARCH_MODES = {0: None, 1: False, 2: True}  # Impinj's numbers, and whether each is dual target
_MAX_WORDS = 255  # what a Read's WordCount can say


class RefusalError(InputError):
    """A request that the reader will not carry out. Nothing of it has taken effect."""

    def __init__(self, code: int, words: str) -> None:
        super().__init__(words)
        self.code = code


def require(holds: object, words: str, code: int = Code.M_FieldError) -> None:
    if not holds:
        raise RefusalError(code, words)


def require_among(name: str, value: int, allowed: Container[int]) -> None:
    require(value in allowed, f"{name} {int(value)} is not supported")


def require_at_most(name: str, items: Sized, most: int) -> None:
    words = f"{len(items)} {name}, but this reader takes at most {most}"
    require(not most or len(items) <= most, words, Code.M_OverflowParameter)


def check_rospec(spec: params.ROSpec, limits: Limits) -> None:
    require(spec.ro_spec_id, "ROSpecID cannot be 0")
    require_among("ROSpec Priority", spec.priority, (0,))
    require(spec.current_state == enums.ROSpecState.Disabled, "a new ROSpec must be Disabled")
    # The triggers that are left out wait on GPI ports, and there are none.
    start = spec.ro_boundary_spec.ro_spec_start_trigger
    require_among("ROSpecStartTriggerType", start.ro_spec_start_trigger_type, range(3))
    if start.ro_spec_start_trigger_type == enums.ROSpecStartTriggerType.Periodic:
        require(
            start.periodic_trigger_value, "PeriodicTriggerValue is missing", Code.M_MissingParameter
        )
    stop = spec.ro_boundary_spec.ro_spec_stop_trigger
    require_among("ROSpecStopTriggerType", stop.ro_spec_stop_trigger_type, range(2))
    require_at_most("AISpecs", spec.spec_parameters, limits.ai_specs)
    for each in spec.spec_parameters:
        if not isinstance(each, params.AISpec):
            raise RefusalError(Code.M_UnsupportedParameter, "this reader does no RF surveys")
        _check_ai_spec(each, limits)
    check_report_spec(spec.ro_report_spec)


def _check_ai_spec(spec: params.AISpec, limits: Limits) -> None:
    require(spec.antenna_ids, "an AISpec needs an antenna")
    require_at_most("antennas", spec.antenna_ids, len(_ANY_ANTENNA))
    for antenna in spec.antenna_ids:
        require_among("AntennaID", antenna, _ANY_ANTENNA)
    stop = spec.ai_spec_stop_trigger
    kinds = (0, 1, 3) if limits.tag_observation else (0, 1)
    require_among("AISpecStopTriggerType", stop.ai_spec_stop_trigger_type, kinds)
    if stop.ai_spec_stop_trigger_type == enums.AISpecStopTriggerType.Tag_Observation:
        if stop.tag_observation_trigger is None:
            raise RefusalError(Code.M_MissingParameter, "TagObservationTrigger is missing")
        require_among("TriggerType", stop.tag_observation_trigger.trigger_type, range(3))
    require_at_most("InventoryParameterSpecs", spec.inventory_parameter_specs, 1)
    inventory = spec.inventory_parameter_specs[0]
    require_among("ProtocolID", inventory.protocol_id, _GEN2)
    for configuration in inventory.antenna_configurations:
        check_antenna(configuration, limits)


def check_antenna(antenna: params.AntennaConfiguration, limits: Limits) -> None:
    require_among("AntennaID", antenna.antenna_id, _ANY_ANTENNA)
    if receiver := antenna.rf_receiver:
        require_among("ReceiverSensitivity", receiver.receiver_sensitivity, SENSITIVITY_INDICES)
    if transmitter := antenna.rf_transmitter:
        require_among("TransmitPower", transmitter.transmit_power, POWER_INDICES)
        require_among("HopTableID", transmitter.hop_table_id, (HOP_TABLE_ID,))
    commands = antenna.air_protocol_inventory_command_settings
    require_at_most("C1G2InventoryCommands", commands, 1)
    for command in commands:
        require_at_most("C1G2Filters", command.c1_g2_filters, limits.filters)
        for each in command.c1_g2_filters:
            _check_filter(each)
        if control := command.c1_g2_rf_control:
            require_among("ModeIndex", control.mode_index, MODES)
        for custom in command.custom:
            require_among("ImpinjInventorySearchMode", search_mode(custom), SEARCH_MODES)


def search_mode(custom: object) -> int:
    if not isinstance(custom, impinj.ImpinjInventorySearchMode):
        raise RefusalError(Code.M_UnsupportedParameter, "this extension is not supported here")
    return custom.inventory_search_mode


def _check_filter(each: params.C1G2Filter) -> None:
    mask = each.c1_g2_tag_inventory_mask
    require(mask.mb != Bank.RESERVED, "a filter cannot use the Reserved bank: Gen2 forbids it")
    require(
        mask.tag_mask.bit_len <= MAX_MASK_BITS,
        f"a mask of {mask.tag_mask.bit_len} bits is past the {MAX_MASK_BITS} that a Select holds",
    )
    require(each.t < enums.C1G2TruncateAction.Truncate, "this reader does not truncate replies")
    if action := each.c1_g2_tag_inventory_state_unaware_filter_action:
        require_among("state-unaware Action", action.action, range(len(UNAWARE_ACTIONS)))


def check_report_spec(spec: params.ROReportSpec | None) -> None:
    if spec:
        require_among("ROReportTrigger", spec.ro_report_trigger, range(3))


def check_access_report_spec(spec: params.AccessReportSpec | None) -> None:
    if spec:
        require_among("AccessReportTrigger", spec.access_report_trigger, range(2))


def check_access_spec(spec: params.AccessSpec, limits: Limits) -> None:
    require(spec.access_spec_id, "AccessSpecID cannot be 0")
    require(not spec.current_state, "a new AccessSpec must be Disabled")
    require_among("AntennaID", spec.antenna_id, _ANY_ANTENNA)
    require_among("ProtocolID", spec.protocol_id, _GEN2)
    stop = spec.access_spec_stop_trigger
    require_among("AccessSpecStopTrigger", stop.access_spec_stop_trigger, range(2))
    check_access_report_spec(spec.access_report_spec)
    targets = spec.access_command.air_protocol_tag_spec.c1_g2_target_tags
    require_at_most("C1G2TargetTags", targets, 2)
    for target in targets:
        require(target.tag_data.bit_len >= target.tag_mask.bit_len, "TagMask outruns TagData")
    operations = spec.access_command.access_command_op_specs
    require_at_most("OpSpecs", operations, limits.op_specs)
    for operation in operations:
        match operation:
            case params.C1G2Read():
                require_among("WordCount", operation.word_count, range(_MAX_WORDS + 1))
            case params.C1G2Write() | params.C1G2BlockWrite():
                words = f"a write takes 1 to {_MAX_WORDS} words"
                require(1 <= len(operation.write_data) <= _MAX_WORDS, words)
            case params.C1G2Lock():
                require_at_most("C1G2LockPayloads", operation.c1_g2_lock_payloads, 5)
                for payload in operation.c1_g2_lock_payloads:
                    require_among("Privilege", payload.privilege, range(4))
                    require_among("DataField", payload.data_field, range(5))
            case params.C1G2BlockErase():
                raise RefusalError(Code.M_UnsupportedParameter, "this reader has no BlockErase")
