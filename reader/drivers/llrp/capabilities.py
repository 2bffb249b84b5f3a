"""What a reader can do, and the user's radio settings checked against that."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace

from wire.errors import InputError, LinkError
from wire.gen2.timing import Profile
from wire.llrp import messages, params

# Where a reader states no limit, or a higher one. So many filters just fit one message.
_MOST_FILTERS = 180
_MOST_SPECS = 256
_MOST_ACCESS_SPECS = 2048


@dataclass(frozen=True)
class Capabilities:
    """What a reader says that it can do, with its limits capped at what optc will use.

    `powers` maps each transmit power in dBm to its index in the reader's table. `modes` maps each
    RF mode's ID to its timing, or to None if the reader does not state that.
    """

    max_filters: int
    max_rospecs: int
    max_ai_specs: int
    max_access_specs: int
    antennas: int
    powers: Mapping[float, int]
    modes: Mapping[int, Profile | None]
    hop_table_id: int
    max_op_specs: int = 8
    channels: int = 1
    hopping: bool = field(default=False, compare=False)
    state_aware: bool = False
    maker: int = 0
    model: int = field(default=0, compare=False)
    firmware: str = field(default="", compare=False)

    @classmethod
    def of(cls, response: messages.GET_READER_CAPABILITIES_RESPONSE) -> "Capabilities":
        """Read the capabilities from the reader's response to GET_READER_CAPABILITIES."""
        general, limits = response.general_device_capabilities, response.llrp_capabilities
        gen2, regulatory = response.air_protocol_llrp_capabilities, response.regulatory_capabilities
        if not (general and limits):
            raise LinkError("the reader's capabilities do not say what it can do")
        band = regulatory.uhf_band_capabilities if regulatory else None
        levels = band.transmit_power_level_table_entrys if band else []
        hop_tables = band.frequency_information.frequency_hop_tables if band else []
        hopping = band and band.frequency_information.hopping and hop_tables
        fixed = band.frequency_information.fixed_frequency_table if band else None
        table = hop_tables[0] if hopping else fixed
        return cls(
            max_filters=_within(
                gen2.max_num_select_filters_per_query if gen2 else 1, _MOST_FILTERS
            ),
            max_rospecs=_within(limits.max_num_ro_specs, _MOST_SPECS),
            max_ai_specs=_within(limits.max_num_specs_per_ro_spec, _MOST_SPECS),
            max_access_specs=_within(limits.max_num_access_specs, _MOST_ACCESS_SPECS),
            max_op_specs=_within(limits.max_num_op_specs_per_access_spec, _MOST_SPECS),
            antennas=general.max_number_of_antenna_supported,
            powers={level.transmit_power_value / 100: level.index for level in levels},
            modes={
                entry.mode_identifier: _link_of(entry)
                for table in (band.air_protocol_uhfrf_mode_tables if band else [])
                for entry in table.c1_g2_uhfrf_mode_table_entrys
            },
            hop_table_id=hop_tables[0].hop_table_id if hop_tables else 0,
            channels=max(1, len(table.frequency)) if table else 1,
            hopping=bool(hopping),
            state_aware=limits.can_do_tag_inventory_state_aware_singulation,
            maker=general.device_manufacturer_name,
            model=general.model_name,
            firmware=general.reader_firmware_version,
        )


def _link_of(mode: params.C1G2UHFRFModeTableEntry) -> Profile | None:
    """Return an RF mode's timing, or None if it lists values that Gen2 does not allow.

    The modes in which a reader picks its own timing list such values.
    """
    with suppress(InputError):
        tari_us = mode.min_tari_value / 1000
        profile = Profile(
            tari_us=tari_us,
            data1_us=tari_us * mode.pie_value / 1000,
            blf_khz=mode.bdr_value / 1000,
            divide_ratio=64 / 3 if mode.dr_value else 8,
            miller=1 << mode.m_value,
        )
        # 6.3.1.2.8: TRcal is 1.1 to 3 times RTcal.
        if 1.05 <= profile.divide_ratio * profile.tpri_us / profile.rtcal_us <= 3.05:
            return profile
    return None


def _within(stated: int, most: int) -> int:
    return min(stated or most, most)


@dataclass(frozen=True, kw_only=True)
class RadioSettings:
    """The user's choice of antennas, power, Gen2 session and RF mode.

    No `antennas` means all of them. A `power_dbm` or `mode` of None keeps the reader's own setting.
    The default session is 0, in which a tag soon forgets that it was read, and so answers the next
    survey too.
    """

    antennas: tuple[int, ...] = ()
    power_dbm: float | None = None
    session: int = 0
    mode: int | None = None

    def __post_init__(self) -> None:
        if self.session not in range(4):
            raise InputError(f"--session must be 0, 1, 2 or 3, not {self.session}")

    def check(self, reader: Capabilities) -> None:
        """Raise InputError if this reader does not have the antennas, mode or power asked for."""
        for antenna in self.antennas:
            if not 1 <= antenna <= reader.antennas:
                raise InputError(f"--antenna {antenna}: this reader has 1 to {reader.antennas}")
        if self.mode is not None and self.mode not in reader.modes:
            modes = ", ".join(map(str, reader.modes)) or "none"
            raise InputError(f"--mode {self.mode}: this reader's modes are {modes}")
        if self.power_dbm is not None:
            if not reader.powers:
                raise InputError("--power: this reader does not list its power levels")
            least, most = min(reader.powers), max(reader.powers)
            if not least <= self.power_dbm <= most:
                raise InputError(
                    f"--power {self.power_dbm:g}: this reader sends {least:g} to {most:g} dBm"
                )

    def transmitter(
        self, reader: Capabilities, configured: params.RFTransmitter | None
    ) -> params.RFTransmitter | None:
        """Return the `configured` transmitter at the highest level within `power_dbm`.

        The result is None if no power was asked for.
        """
        if self.power_dbm is None:
            return None
        level = max(level for level in reader.powers if level <= self.power_dbm)
        tuned = configured or params.RFTransmitter(
            hop_table_id=reader.hop_table_id, channel_index=1
        )
        return replace(tuned, transmit_power=reader.powers[level])
