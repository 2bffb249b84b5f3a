"""Making a scene from a real reader's log, for `--air FILE`.

The emulated tags are then heard on the same antennas and channels as the logged ones were.
"""

import logging
import re
from collections.abc import Collection, Iterator
from itertools import chain, islice

import numpy as np

from reader.lists.files.cells import NOTHING, Row, cell_at, is_comment, resembles_epc, trim, unwrap
from reader.lists.files.formats.detect import file_rows
from reader.lists.files.limits import HEAD_ROWS
from reader.lists.files.names import name_key
from reader.lists.files.options import ReadOptions
from reader.lists.files.problems import ListError, quote
from reader.lists.files.sources import naming, read_bytes
from reader.lists.files.table.columns import Layout, find_layout
from reader.lists.files.table.epc_column import EpcColumn
from tag_emulator.field.scenes import MOST_ANTENNAS, UNHEARD, Scene

_MOST_CHANNELS = 50  # the FCC's; no region has more
_FIXED_CHANNELS = 4  # ETSI's
_MOST_CELLS = 200_000_000
_USUAL_RSSI_DBM = -60
# The names of each column, the likeliest first. A nested key ends in its own name.
_CHANNEL = (
    r".*channel(index|idx|id|no|num|number)?|ch|chan",
    r"(?!.*doppler).*freq(uency)?([km]?hz)?",
)
_ANTENNA = (r".*antenna(id|port|no|num|number|index)?|ant(id|no|port)?", r".*antennaname")
_RSSI = (r".*rssi(dbm|cdbm)?",)
_NUMBER = re.compile(r"(-?\d{1,12}(?:[.,]\d{1,12})?) ?(?:[kM]?Hz|dBm)?", re.IGNORECASE)
_NEGATIVE = re.compile(r"\N{MINUS SIGN}(.+)|\((.+)\)|(.+)-")  # as spreadsheets may write it

_log = logging.getLogger("optc")
_Read = tuple[str, float | str, float]  # EPC, antenna, channel


def read_scene(path: str) -> Scene:
    """Read where a log heard each tag, or raise InputError if the log cannot be used."""
    with naming(name := f"--air {path if path.isprintable() else repr(path)}"):
        reads = _reads(file_rows(read_bytes(path), ReadOptions())[0], name)
        if not reads:
            raise ListError("no row has both an EPC and a channel.")
        epcs = {epc: n for n, epc in enumerate(dict.fromkeys(read[0] for read in reads))}
        antennas = _antenna_table({read[1] for read in reads})
        channels = _hop_table(dict.fromkeys(read[2] for read in reads))
        shape = max(antennas.values()) + 1, max(channels.values()) + 1, len(epcs)
        if np.prod(shape) > _MOST_CELLS:
            raise ListError(f"tags x antennas x channels is over the limit of {_MOST_CELLS:,}.")
    rssi_dbm = np.full(shape, UNHEARD, np.int8)
    for (epc, antenna, channel), strength in reads.items():
        rssi_dbm[antennas[antenna], channels[channel], epcs[epc]] = strength
    return Scene(rssi_dbm, tuple(epcs))


def _antenna_table(seen: Collection[float | str]) -> dict[float | str, int]:
    """Give each antenna an index from 0.

    A port keeps its number, so that `--antenna 3` means port 3. Names, and numbers that no reader's
    port could have, are numbered in their sorted order.
    """
    if len(seen) > MOST_ANTENNAS:
        raise ListError(f"it has {len(seen):,} antennas, and the limit is {MOST_ANTENNAS}.")
    if all(port in range(1, MOST_ANTENNAS + 1) for port in seen):
        return {port: int(port) - 1 for port in seen}
    in_order = sorted(seen, key=lambda port: (isinstance(port, str), port))
    return {port: place for place, port in enumerate(in_order)}


def _hop_table(seen: Collection[float]) -> dict[float, int]:
    """Give each channel an index from 0, in the order in which the reader hops.

    Frequencies keep the log's own order. A gap among a hopping reader's channel numbers is kept as
    a channel on which nothing was heard, unless the log is too short to have reached it.
    """
    if len(seen) > _MOST_CHANNELS:
        raise ListError(f"it has {len(seen):,} channels, and the limit is {_MOST_CHANNELS}.")
    if len(seen) <= _FIXED_CHANNELS:
        return {channel: place for place, channel in enumerate(sorted(seen))}
    if not all(channel.is_integer() and 0 <= channel <= _MOST_CHANNELS for channel in seen):
        return {channel: place for place, channel in enumerate(seen)}
    places = {channel: int(channel) - (0 not in seen) for channel in sorted(seen)}
    taken = set(places.values())
    runs = sum((place + 1) % _MOST_CHANNELS not in taken for place in taken)
    return places if runs > 1 else {channel: place for place, channel in enumerate(places)}


def _reads(rows: Iterator[Row], log_name: str) -> dict[_Read, int]:
    """Return the strongest RSSI of each combination of tag, antenna and channel in the log."""
    rows = (row for row in rows if any(map(trim, row[1])))
    head = list(islice(rows, HEAD_ROWS))
    layout = find_layout(head, None, None)
    channel_at, antenna_at, rssi_at = (_column(layout, n) for n in (_CHANNEL, _ANTENNA, _RSSI))
    if channel_at is None:
        raise ListError(
            "no column is named channel or frequency. The first line must name the columns: call "
            "them epc, channel or frequency, and if the log has them, antenna and rssi."
        )
    if antenna_at is None:
        _log.warning(
            f"{log_name}: no column is named antenna, so all its reads count as antenna 1's"
        )
    column = EpcColumn(layout, head, ReadOptions())
    usual: set[str] = set()
    reads: dict[_Read, int] = {}
    for line, cells in chain(head, rows):
        if line < layout.first_line or is_comment(cells):
            continue
        text = cell_at(cells, layout.epc)
        if epc := column.usual(text):
            usual.add(epc)
        elif not (epc := column.candidate(text, cells)):
            if resembles_epc(text):
                raise ListError(f"{column.reject(text, line)}.", line)
            continue
        channel = _number(cells, channel_at)
        if channel is None:
            found = quote(unwrap(cell_at(cells, channel_at)))
            raise ListError(f"{found} in {layout.describe(channel_at)} is no channel.", line)
        antenna = _antenna(layout, cells, antenna_at, line)
        read, rssi_dbm = (epc, antenna, channel), _dbm(_number(cells, rssi_at))
        reads[read] = max(rssi_dbm, reads.get(read, UNHEARD))
    settled = column.settle({epc for epc, _, _ in reads} - usual, usual) | {e: e for e in usual}
    return {(settled[e], a, c): rssi for (e, a, c), rssi in reads.items() if e in settled}


def _column(layout: Layout, patterns: tuple[str, ...]) -> int | None:
    keys = list(map(name_key, layout.header))
    return next((i for p in patterns for i, key in enumerate(keys) if re.fullmatch(p, key)), None)


def _number(cells: list[str], column: int | None) -> float | None:
    text = "" if column is None else unwrap(cell_at(cells, column))
    if negative := _NEGATIVE.fullmatch(text):
        text = "-" + "".join(negative.groups(""))
    found = _NUMBER.fullmatch(text)
    return float(found[1].replace(",", ".")) if found else None


def _antenna(layout: Layout, cells: list[str], column: int | None, line: int) -> float | str:
    if column is None:
        return 1
    if (name := unwrap(cell_at(cells, column))).casefold() in NOTHING:
        raise ListError(f"{layout.describe(column)} names no antenna.", line)
    number = _number(cells, column)
    return name if number is None else number


def _dbm(rssi: float | None) -> int:
    """Return a logged RSSI in whole dBm, whether the log gave it in dBm or in hundredths of one.

    An RSSI that is missing, or on any other scale, is replaced by a typical value.
    """
    if rssi is not None and rssi <= UNHEARD:
        rssi /= 100
    return round(rssi) if rssi is not None and UNHEARD + 1 < rssi <= -1 else _USUAL_RSSI_DBM
