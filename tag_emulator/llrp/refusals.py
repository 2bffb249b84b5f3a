"""What a reader refuses, with the status and the words that it gives."""

from collections.abc import Container, Sized

from tag_emulator.llrp.capabilities import (
    HOP_TABLE_ID,
    MODES,
    POWER_INDICES,
    SENSITIVITY_INDICES,
    ports,
)
from tag_emulator.llrp.models import Model
from wire.errors import InputError
from wire.gen2.commands import MAX_MASK_BITS
from wire.gen2.memory import Bank
from wire.llrp import (
    UNAWARE_ACTIONS,
    Message,
    SearchMode,
    enums,
    foreign_parameters,
    impinj,
    messages,
    params,
)

Code = enums.StatusCode
_GEN2 = (enums.AirProtocols.EPCGlobalClass1Gen2,)
# Where each of Impinj's parameters may stand ("Octane LLRP" 4.3).
_EXTENSION_POINTS: dict[type, tuple[type, ...]] = {
    messages.GET_READER_CAPABILITIES: (impinj.ImpinjRequestedData,),
    messages.GET_READER_CONFIG: (impinj.ImpinjRequestedData,),
    messages.SET_READER_CONFIG: (
        impinj.ImpinjLinkMonitorConfiguration,
        impinj.ImpinjReportBufferConfiguration,
        impinj.ImpinjAccessSpecConfiguration,
    ),
    params.C1G2InventoryCommand: (
        impinj.ImpinjInventorySearchMode,
        impinj.ImpinjFixedFrequencyList,
        impinj.ImpinjReducedPowerFrequencyList,
        impinj.ImpinjLowDutyCycle,
    ),
    params.ROReportSpec: (impinj.ImpinjTagReportContentSelector,),
    params.AccessSpec: (impinj.ImpinjAccessSpecConfiguration,),
}


class RefusalError(InputError):
    """A request that the reader will not carry out. Nothing of it has taken effect."""

    def __init__(self, code: int, words: str) -> None:
        super().__init__(words)
        self.code = code


class CrashError(InputError):
    """A request that a real reader may not survive. This one hangs up."""


def require(holds: object, words: str, code: int = Code.M_FieldError) -> None:
    """Refuse the request with these `words` and this status code, unless `holds` is true."""
    if not holds:
        raise RefusalError(code, words)


def require_among(name: str, value: int, allowed: Container[int]) -> None:
    """Refuse the request unless the field `name` has one of the `allowed` values."""
    require(value in allowed, f"{name} {int(value)} is not supported")


def require_at_most(name: str, items: Sized, most: int) -> None:
    """Refuse the request if it has more than `most` of these items."""
    words = f"{len(items)} {name}, but this reader takes at most {most}"
    require(not most or len(items) <= most, words, Code.M_OverflowParameter)


def check_extensions(request: Message, *, extended: bool) -> None:
    """Refuse a request that holds a parameter which this reader does not take."""
    for holder, each in foreign_parameters(request):
        known = extended and isinstance(each, _EXTENSION_POINTS.get(type(holder), ()))
        require(known, f"{type(each).__name__} is not supported here", Code.M_UnsupportedParameter)


def _require_port(antenna: int, model: Model) -> None:
    require_among("AntennaID", antenna, (0, *ports(model)))


def _refuse_needless(model: Model, *values: object) -> None:
    words = "a trigger holds a parameter that its type has no use for"
    require(not (model.exacting and any(values)), words, Code.M_ParameterError)


def check_rospec(spec: params.ROSpec, model: Model) -> None:
    """Refuse an ROSpec that this model of reader would not take."""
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
    else:
        _refuse_needless(model, start.periodic_trigger_value)
    stop = spec.ro_boundary_spec.ro_spec_stop_trigger
    _refuse_needless(model, start.gpi_trigger_value, stop.gpi_trigger_value)
    require_among("ROSpecStopTriggerType", stop.ro_spec_stop_trigger_type, range(2))
    require_at_most("AISpecs", spec.spec_parameters, model.ai_specs)
    for each in spec.spec_parameters:
        if not isinstance(each, params.AISpec):
            raise RefusalError(Code.M_UnsupportedParameter, "this reader does no RF surveys")
        _check_ai_spec(each, model)
    check_report_spec(spec.ro_report_spec, model)


def _check_ai_spec(spec: params.AISpec, model: Model) -> None:
    require(spec.antenna_ids, "an AISpec needs an antenna")
    require_at_most("antennas", spec.antenna_ids, len(ports(model)) + 1)
    for antenna in spec.antenna_ids:
        _require_port(antenna, model)
    stop = spec.ai_spec_stop_trigger
    kinds = (0, 1, 3) if model.tag_observation else (0, 1)
    require_among("AISpecStopTriggerType", stop.ai_spec_stop_trigger_type, kinds)
    if stop.ai_spec_stop_trigger_type == enums.AISpecStopTriggerType.Tag_Observation:
        if stop.tag_observation_trigger is None:
            raise RefusalError(Code.M_MissingParameter, "TagObservationTrigger is missing")
        require_among("TriggerType", stop.tag_observation_trigger.trigger_type, range(3))
    else:
        _refuse_needless(model, stop.tag_observation_trigger)
    require_at_most("InventoryParameterSpecs", spec.inventory_parameter_specs, 1)
    inventory = spec.inventory_parameter_specs[0]
    require_among("ProtocolID", inventory.protocol_id, _GEN2)
    for configuration in inventory.antenna_configurations:
        check_antenna(configuration, model)


def check_antenna(antenna: params.AntennaConfiguration, model: Model) -> None:
    """Refuse an antenna configuration that this model of reader would not take."""
    _require_port(antenna.antenna_id, model)
    if receiver := antenna.rf_receiver:
        require_among("ReceiverSensitivity", receiver.receiver_sensitivity, SENSITIVITY_INDICES)
    if transmitter := antenna.rf_transmitter:
        require_among("TransmitPower", transmitter.transmit_power, POWER_INDICES)
        if model.lists_fixed_channels:
            require_among("ChannelIndex", transmitter.channel_index, range(1, model.channels + 1))
        else:
            require_among("HopTableID", transmitter.hop_table_id, (HOP_TABLE_ID,))
    commands = antenna.air_protocol_inventory_command_settings
    require_at_most("C1G2InventoryCommands", commands, 1)
    for command in commands:
        require_at_most("C1G2Filters", command.c1_g2_filters, model.filters)
        for each in command.c1_g2_filters:
            _check_filter(each, model)
        if control := command.c1_g2_rf_control:
            require_among("ModeIndex", control.mode_index, MODES)
        for custom in command.custom:
            _check_inventory_extension(custom)


def _check_inventory_extension(custom: object) -> None:
    match custom:
        case impinj.ImpinjInventorySearchMode(inventory_search_mode=mode):
            require_among("ImpinjInventorySearchMode", mode, list(SearchMode))
        case (
            impinj.ImpinjFixedFrequencyList(fixed_frequency_mode=mode)
            | impinj.ImpinjReducedPowerFrequencyList(reduced_power_mode=mode)
            | impinj.ImpinjLowDutyCycle(low_duty_cycle_mode=mode)
        ):
            require(not mode, f"{type(custom).__name__} can only be disabled")


def _check_filter(each: params.C1G2Filter, model: Model) -> None:
    mask = each.c1_g2_tag_inventory_mask
    require(mask.mb != Bank.RESERVED, "a filter cannot use the Reserved bank: Gen2 forbids it")
    require(
        mask.tag_mask.bit_len <= MAX_MASK_BITS,
        f"a mask of {mask.tag_mask.bit_len} bits is past the {MAX_MASK_BITS} that a Select holds",
    )
    require(each.t < enums.C1G2TruncateAction.Truncate, "this reader does not truncate replies")
    require(not (each.t and model.exacting), "a filter's truncate flag must be 0")
    if model.state_aware and (aware := each.c1_g2_tag_inventory_state_aware_filter_action):
        require_among("state-aware Target", aware.target, range(5))
        require_among("state-aware Action", aware.action, range(8))
    if action := each.c1_g2_tag_inventory_state_unaware_filter_action:
        require_among("state-unaware Action", action.action, range(len(UNAWARE_ACTIONS)))


def check_report_spec(spec: params.ROReportSpec | None, model: Model) -> None:
    """Refuse an ROReportSpec that this model of reader would not take."""
    if spec:
        require_among("ROReportTrigger", spec.ro_report_trigger, range(3))
        require_at_most("ImpinjTagReportContentSelectors", spec.custom, 1)
        for each in spec.custom:
            if optimized := getattr(each, "impinj_enable_optimized_read", None):
                require_at_most("optimized Reads", optimized.c1_g2_reads, 2)
                for read in optimized.c1_g2_reads:
                    require_among("WordCount", read.word_count, model.read_words)


def check_access_report_spec(spec: params.AccessReportSpec | None) -> None:
    """Refuse an AccessReportSpec that the reader would not take."""
    if spec:
        require_among("AccessReportTrigger", spec.access_report_trigger, range(2))


def check_access_spec(spec: params.AccessSpec, model: Model) -> None:
    """Refuse an AccessSpec that this model of reader would not take."""
    require(spec.access_spec_id, "AccessSpecID cannot be 0")
    require(not spec.current_state, "a new AccessSpec must be Disabled")
    _require_port(spec.antenna_id, model)
    require(spec.ro_spec_id or model.access_spec_for_any_rospec, "an AccessSpec needs a ROSpecID")
    require_among("ProtocolID", spec.protocol_id, _GEN2)
    stop = spec.access_spec_stop_trigger
    require_among("AccessSpecStopTrigger", stop.access_spec_stop_trigger, range(2))
    check_access_report_spec(spec.access_report_spec)
    targets = spec.access_command.air_protocol_tag_spec.c1_g2_target_tags
    require_at_most("C1G2TargetTags", targets, 2)
    for target in targets:
        require(target.tag_data.bit_len >= target.tag_mask.bit_len, "TagMask outruns TagData")
    operations = spec.access_command.access_command_op_specs
    require_at_most("OpSpecs", operations, model.op_specs)
    for operation in operations:
        match operation:
            case params.C1G2Read():
                require_among("WordCount", operation.word_count, model.read_words)
            case params.C1G2Write() | params.C1G2BlockWrite():
                words = f"a write takes 1 to {model.write_words[-1]} words"
                require(len(operation.write_data) in model.write_words, words)
            case params.C1G2Lock():
                require_at_most("C1G2LockPayloads", operation.c1_g2_lock_payloads, 5)
                for payload in operation.c1_g2_lock_payloads:
                    require_among("Privilege", payload.privilege, range(4))
                    require_among("DataField", payload.data_field, range(5))
            case params.C1G2BlockErase():
                raise RefusalError(Code.M_UnsupportedParameter, "this reader has no BlockErase")
    blocks = sum(len(op.write_data) for op in operations if isinstance(op, params.C1G2BlockWrite))
    if 0 < model.block_write_words < blocks:
        raise CrashError(f"BlockWrites of {blocks} words in one AccessSpec")
