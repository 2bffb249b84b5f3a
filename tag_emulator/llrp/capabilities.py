"""What the emulated reader says it can do. The defaults are an Impinj R420's, on firmware 5.14."""

from dataclasses import dataclass

from wire.gen2.timing import PROFILES, Profile
from wire.llrp import IMPINJ, enums, messages, params

ANTENNAS = (1, 2, 3, 4)
POWER_INDICES = range(1, 82)  # 10 to 30 dBm, in quarters
SENSITIVITY_INDICES = range(1, 43)
HOP_TABLE_ID = 1

_FASTEST = Profile(tari_us=6.25, data1_us=9.375, blf_khz=640, divide_ratio=64 / 3, miller=1)
_AUTOMATIC_MODES = (1000, 1002, 1003, 1004, 1005)
MODES = {
    0: _FASTEST,
    1: Profile(tari_us=6.25, data1_us=9.375, blf_khz=640, divide_ratio=64 / 3, miller=2),
    2: PROFILES["dense-m4"],
    3: PROFILES["dense-m8"],
    4: Profile(tari_us=7.14, data1_us=10.71, blf_khz=640, divide_ratio=64 / 3, miller=4),
    # In these a real reader picks for itself, and nothing here interferes.
    **dict.fromkeys(_AUTOMATIC_MODES, _FASTEST),
}
# What an R420 lists for those: no link that Gen2 allows, so a client cannot know their speed.
_UNSTATED = Profile(tari_us=6.25, data1_us=9.375, blf_khz=40, divide_ratio=8, miller=1)


@dataclass(frozen=True, kw_only=True)
class Limits:
    """As in LLRP, a maximum of 0 is no limit. The reader always holds one ROSpec at most."""

    filters: int = 2
    ai_specs: int = 32
    access_specs: int = 1508
    op_specs: int = 8
    tag_observation: bool = True  # whether an AISpec may stop on what it has seen
    round_ms: float = 19  # to start an inventory round, as Lin et al. measured on an R420
    request_ms: float = 2  # to answer a request; a guess
    dual_target: bool = True
    impinj: bool = False


def capabilities(limits: Limits, requested: int) -> messages.GET_READER_CAPABILITIES_RESPONSE:
    """`requested` is 0 for everything, or the number of one part."""
    return messages.GET_READER_CAPABILITIES_RESPONSE(
        llrp_status=params.LLRPStatus(),
        general_device_capabilities=_general(limits) if requested in (0, 1) else None,
        llrp_capabilities=_llrp(limits) if requested in (0, 2) else None,
        regulatory_capabilities=_regulatory() if requested in (0, 3) else None,
        air_protocol_llrp_capabilities=_gen2(limits) if requested in (0, 4) else None,
    )


def _general(limits: Limits) -> params.GeneralDeviceCapabilities:
    gen2 = bytes([enums.AirProtocols.EPCGlobalClass1Gen2])
    # A client that sees Impinj's number may ask for its extensions.
    return params.GeneralDeviceCapabilities(
        max_number_of_antenna_supported=len(ANTENNAS),
        has_utc_clock_capability=True,
        device_manufacturer_name=IMPINJ if limits.impinj else 0,
        reader_firmware_version="optc emulated reader",
        receive_sensitivity_table_entrys=[
            params.ReceiveSensitivityTableEntry(
                index=index, receive_sensitivity_value=index + 8 if index > 1 else 0
            )
            for index in SENSITIVITY_INDICES
        ],
        gpio_capabilities=params.GPIOCapabilities(),
        per_antenna_air_protocols=[
            params.PerAntennaAirProtocol(antenna_id=antenna, protocol_id=gen2)
            for antenna in ANTENNAS
        ],
    )


def _llrp(limits: Limits) -> params.LLRPCapabilities:
    return params.LLRPCapabilities(
        supports_event_and_report_holding=True,
        max_num_priority_levels_supported=1,
        max_num_ro_specs=1,
        max_num_specs_per_ro_spec=limits.ai_specs,
        max_num_inventory_parameter_specs_per_ai_spec=1,
        max_num_access_specs=limits.access_specs,
        max_num_op_specs_per_access_spec=limits.op_specs,
    )


def _gen2(limits: Limits) -> params.C1G2LLRPCapabilities:
    return params.C1G2LLRPCapabilities(
        can_support_block_write=True, max_num_select_filters_per_query=limits.filters
    )


def _regulatory() -> params.RegulatoryCapabilities:
    channels_khz = list(range(902_750, 927_251, 500))
    hop_table = params.FrequencyHopTable(hop_table_id=HOP_TABLE_ID, frequency=channels_khz)
    modes = [_mode(identifier, profile) for identifier, profile in MODES.items()]
    return params.RegulatoryCapabilities(
        country_code=840,
        communications_standard=enums.CommunicationsStandard.US_FCC_Part_15,
        uhf_band_capabilities=params.UHFBandCapabilities(
            transmit_power_level_table_entrys=[
                params.TransmitPowerLevelTableEntry(index=n, transmit_power_value=975 + 25 * n)
                for n in POWER_INDICES
            ],
            frequency_information=params.FrequencyInformation(
                hopping=True, frequency_hop_tables=[hop_table]
            ),
            air_protocol_uhfrf_mode_tables=[
                params.C1G2UHFRFModeTable(c1_g2_uhfrf_mode_table_entrys=modes)
            ],
        ),
    )


def _mode(identifier: int, profile: Profile) -> params.C1G2UHFRFModeTableEntry:
    profile = _UNSTATED if identifier in _AUTOMATIC_MODES else profile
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
