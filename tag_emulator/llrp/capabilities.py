"""What the emulated reader says it can do."""

from tag_emulator.llrp.models import Model
from wire.gen2.timing import PROFILES, Profile
from wire.llrp import IMPINJ, enums, messages, params

FIRMWARE = "optc emulated reader"
POWER_INDICES = range(1, 82)  # 10 to 30 dBm, in quarters
SENSITIVITY_INDICES = range(1, 43)
HOP_TABLE_ID = 1

_FASTEST = Profile(tari_us=6.25, data1_us=9.375, blf_khz=640, divide_ratio=64 / 3, miller=1)
_AUTOMATIC_MODES = (1000, 1002, 1003, 1004, 1005)
_FIXED_MODES = {
    0: _FASTEST,
    1: Profile(tari_us=6.25, data1_us=9.375, blf_khz=640, divide_ratio=64 / 3, miller=2),
    2: PROFILES["dense-m4"],
    3: PROFILES["dense-m8"],
    4: Profile(tari_us=7.14, data1_us=10.71, blf_khz=640, divide_ratio=64 / 3, miller=4),
}
MODES = (*_FIXED_MODES, *_AUTOMATIC_MODES)
# What an R420 lists for automatic modes: no link that Gen2 allows, so their speed is unknown.
_UNSTATED = Profile(tari_us=6.25, data1_us=9.375, blf_khz=40, divide_ratio=8, miller=1)


def profile_of(mode: int, model: Model) -> Profile:
    """Return the timing of an RF mode. An automatic mode gets the timing that the model picks."""
    return _FIXED_MODES.get(mode, _FIXED_MODES[model.automatic_mode])


def ports(model: Model) -> range:
    """Return the numbers of the reader's antenna ports, whether or not they are connected."""
    return range(1, max(4, model.antennas) + 1)


def channels_khz(model: Model) -> list[int]:
    """Return the channels' frequencies: ETSI's lower band for up to four, and else the FCC's."""
    first, step = (865_700, 600) if model.channels <= 4 else (902_750, 500)
    return [first + step * n for n in range(model.channels)]


def capabilities(model: Model, requested: int) -> messages.GET_READER_CAPABILITIES_RESPONSE:
    """Return the response to GET_READER_CAPABILITIES.

    `requested` is 0 for everything, or the number of one part.
    """
    return messages.GET_READER_CAPABILITIES_RESPONSE(
        llrp_status=params.LLRPStatus(),
        general_device_capabilities=_general(model) if requested in (0, 1) else None,
        llrp_capabilities=_llrp(model) if requested in (0, 2) else None,
        regulatory_capabilities=_regulatory(model) if requested in (0, 3) else None,
        air_protocol_llrp_capabilities=_gen2(model)
        if requested in (0, 4) and model.gen2_capabilities
        else None,
    )


def _general(model: Model) -> params.GeneralDeviceCapabilities:
    gen2 = bytes([enums.AirProtocols.EPCGlobalClass1Gen2])
    # A client that sees Impinj's number may ask for its extensions.
    return params.GeneralDeviceCapabilities(
        max_number_of_antenna_supported=len(ports(model)),
        has_utc_clock_capability=True,
        device_manufacturer_name=IMPINJ if model.impinj else model.maker,
        model_name=model.product,
        reader_firmware_version=FIRMWARE,
        receive_sensitivity_table_entrys=[
            params.ReceiveSensitivityTableEntry(
                index=index, receive_sensitivity_value=index + 8 if index > 1 else 0
            )
            for index in SENSITIVITY_INDICES
        ],
        gpio_capabilities=params.GPIOCapabilities(),
        per_antenna_air_protocols=[
            params.PerAntennaAirProtocol(antenna_id=antenna, protocol_id=gen2)
            for antenna in ports(model)
        ],
    )


def _llrp(model: Model) -> params.LLRPCapabilities:
    return params.LLRPCapabilities(
        can_do_tag_inventory_state_aware_singulation=model.state_aware,
        supports_event_and_report_holding=True,
        max_num_priority_levels_supported=1,
        max_num_ro_specs=1,
        max_num_specs_per_ro_spec=model.ai_specs,
        max_num_inventory_parameter_specs_per_ai_spec=1,
        max_num_access_specs=model.access_specs,
        max_num_op_specs_per_access_spec=model.op_specs,
    )


def _gen2(model: Model) -> params.C1G2LLRPCapabilities:
    return params.C1G2LLRPCapabilities(
        can_support_block_write=True, max_num_select_filters_per_query=model.filters
    )


def _regulatory(model: Model) -> params.RegulatoryCapabilities:
    frequencies = params.FrequencyInformation(hopping=not model.lists_fixed_channels)
    if model.lists_fixed_channels:
        frequencies.fixed_frequency_table = params.FixedFrequencyTable(
            frequency=channels_khz(model)
        )
    else:
        table = params.FrequencyHopTable(hop_table_id=HOP_TABLE_ID, frequency=channels_khz(model))
        frequencies.frequency_hop_tables = [table]
    modes = [_mode(identifier) for identifier in MODES]
    standards = enums.CommunicationsStandard
    european = model.channels <= 4
    return params.RegulatoryCapabilities(
        country_code=0 if european else 840,
        communications_standard=standards.ETSI_302_208 if european else standards.US_FCC_Part_15,
        uhf_band_capabilities=params.UHFBandCapabilities(
            transmit_power_level_table_entrys=[
                params.TransmitPowerLevelTableEntry(index=n, transmit_power_value=975 + 25 * n)
                for n in POWER_INDICES
            ],
            frequency_information=frequencies,
            air_protocol_uhfrf_mode_tables=[
                params.C1G2UHFRFModeTable(c1_g2_uhfrf_mode_table_entrys=modes)
            ],
        ),
    )


def _mode(identifier: int) -> params.C1G2UHFRFModeTableEntry:
    profile = _FIXED_MODES.get(identifier, _UNSTATED)
    tari_ns = round(1000 * profile.tari_us)
    return params.C1G2UHFRFModeTableEntry(
        mode_identifier=identifier,
        dr_value=profile.divide_ratio != 8,
        m_value=profile.miller.bit_length() - 1,
        bdr_value=round(1000 * profile.blf_khz),
        pie_value=round(1000 * profile.data1_us / profile.tari_us),
        min_tari_value=tari_ns,
        max_tari_value=tari_ns,
    )
