"""Impinj's extensions. The clauses are those of "Octane LLRP" 5.12.0."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any
from zlib import crc32

from tag_emulator.llrp.access import AccessSpecs
from tag_emulator.llrp.capabilities import FIRMWARE, channels_khz
from tag_emulator.llrp.models import Model
from tag_emulator.llrp.radio import SingulatedTag
from wire.errors import OptcError
from wire.gen2.memory import Bank, hex_to_words
from wire.llrp import Custom, impinj, params

_ALL_CAPABILITIES, _ALL_CONFIGURATION = 1000, 2000
_TID_WORDS = 6  # 4.3.28: 96 bits


def default_settings() -> dict[int, Custom]:
    """Return Impinj's default settings, by their numbers in ImpinjRequestedData (4.3.1)."""
    return {
        2001: impinj.ImpinjSubRegulatoryRegion(),
        2004: impinj.ImpinjReaderTemperature(temperature=35),
        2005: impinj.ImpinjLinkMonitorConfiguration(),
        2006: impinj.ImpinjReportBufferConfiguration(),
        2007: impinj.ImpinjAccessSpecConfiguration(),
    }


def low_latency(settings: dict[int, Custom]) -> bool:
    """Whether reports are to be sent as soon as they are made (4.3.13)."""
    return bool(getattr(settings[2006], "report_buffer_mode", 0))


def capabilities(model: Model) -> dict[int, Custom]:
    """Return Impinj's extra capabilities, by their numbers in ImpinjRequestedData."""
    version = impinj.ImpinjDetailedVersion(model_name=FIRMWARE, software_version=FIRMWARE)
    frequencies = impinj.ImpinjFrequencyCapabilities(frequency_list=channels_khz(model))
    return {1001: version, 1002: frequencies}


def requested(request: Any, parts: dict[int, Custom]) -> list[Custom]:
    """Return those of Impinj's `parts` that a request asks for.

    A request for everything, with no ImpinjRequestedData, asks for all of them too (4.3.1).
    """
    asked = [each.requested_data for each in request.custom]
    wants_all = {_ALL_CAPABILITIES, _ALL_CONFIGURATION}.intersection(asked)
    if wants_all or not (asked or request.requested_data):
        return list(parts.values())
    return [parts[number] for number in asked if number in parts]


def changed(settings: dict[int, Custom], given: Iterable[Custom]) -> dict[int, Custom]:
    """Return the settings with each replaced by any `given` parameter of the same type."""
    by_type = {type(each): each for each in given}
    return {number: by_type.get(type(each), each) for number, each in settings.items()}


def report_content(
    reporting: params.ROReportSpec, tag: SingulatedTag, rssi_dbm: float, access_specs: AccessSpecs
) -> tuple[list[Custom], list[Any]]:
    """Return what ImpinjTagReportContentSelector (4.3.27) adds to a tag's report.

    That is a list of custom parameters, and a list of the results of Reads.
    """
    custom: list[Custom] = []
    results: list[Any] = []
    for wanted in reporting.custom:
        assert isinstance(wanted, impinj.ImpinjTagReportContentSelector)
        if (tid := wanted.impinj_enable_serialized_t_id) and tid.serialized_t_id_mode:
            with suppress(OptcError):  # the tags are not Impinj's, so it takes a Read (4.3.34)
                words = hex_to_words(tag.read(Bank.TID, 0, _TID_WORDS).words)
                custom.append(impinj.ImpinjSerializedTID(t_id=words))
        if (phase := wanted.impinj_enable_rf_phase_angle) and phase.rf_phase_angle_mode:
            angle = crc32(f"{tag.epc}{rssi_dbm}".encode()) % 4096  # the shelf has no geometry
            custom.append(impinj.ImpinjRFPhaseAngle(phase_angle=angle))
        if (rssi := wanted.impinj_enable_peak_rssi) and rssi.peak_rssi_mode:
            custom.append(impinj.ImpinjPeakRSSI(rssi=round(100 * rssi_dbm)))
        doppler = wanted.impinj_enable_rf_doppler_frequency
        if doppler and doppler.rf_doppler_frequency_mode:
            custom.append(impinj.ImpinjRFDopplerFrequency())
        if (reads := wanted.impinj_enable_optimized_read) and reads.optimized_read_mode:
            for read in reads.c1_g2_reads:  # each is tried, whatever became of the last (4.3.32)
                results += access_specs.execute(tag, [read], retries=0)
    return custom, results
