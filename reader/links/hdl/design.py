"""The TOML file that says how to build and wire a Verilog tag."""

import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from wire.errors import InputError
from wire.gen2.line_codes.pie import PieTiming
from wire.gen2.timing import TRCAL_RANGES_US, Profile

_MAX_FILE_BYTES = 1 << 20
_IDENTIFIER = re.compile(r"[A-Za-z_][A-Za-z0-9_$]*")
_DIVIDE_RATIOS = {"8": 8, "64/3": 64 / 3}
_KEYS = {
    "": "sources includes top knows_roll pins clocks tied parameters link",
    "pins.": "demodulator modulator reset",
    "link.": "tari_us data1_us trcal_us divide_ratio miller pilot_tone listen_us send_trcal",
}
_REQUIRED: Any = object()
_KINDS = {str: "text", list: "a list", dict: "a table", bool: "true or false", int: "an integer"}


class Pin(NamedTuple):
    """A port of the design, and whether its signal is inverted."""

    name: str
    inverted: bool


@dataclass(frozen=True)
class Design:
    """A Verilog tag and its wiring, as its TOML file gives them.

    docs/guides/your-own-tag.md explains each key. `sources` and `includes` are relative to the
    folder of `path`, which is the TOML file. `profile` holds the keys of `link` that shape the
    waveform.
    """

    path: Path
    sources: tuple[str, ...]
    includes: tuple[str, ...]
    top: str
    demodulator: Pin
    modulator: Pin
    reset: Pin | None
    clocks_hz: Mapping[str, float]
    tied: Mapping[str, int]
    parameters: Mapping[str, int]
    profile: Profile
    listen_us: float | None
    send_trcal: bool
    knows_roll: bool


class _DesignTable:
    """One table of the TOML file, whose methods return its values once they are checked.

    An unknown key is refused at once, because a misspelt key's default would mislead.
    """

    def __init__(self, values: dict[str, Any], prefix: str = "") -> None:
        self._values, self._prefix = values, prefix
        known = _KEYS.get(prefix)
        for key in values:
            if known and key not in known.split():
                raise self.fault(
                    key, f"is not known; the keys there are {known.replace(' ', ', ')}"
                )

    def fault(self, key: str, rule: str) -> InputError:
        """Return the error which says that a key breaks a rule."""
        return InputError(f"{self._prefix}{key} {rule}")

    def take(self, key: str, kind: type, default: Any = _REQUIRED) -> Any:
        """Return a key's value, which must be of this type. With no default it must be there."""
        if key not in self._values:
            if default is _REQUIRED:
                raise self.fault(key, "is missing")
            return default
        value = self._values[key]
        if type(value) is not kind and (kind, type(value)) != (float, int):
            raise self.fault(key, f"must be {_KINDS.get(kind, 'a number')}, not {value!r}")
        return value

    def number(self, key: str, low: float, high: float, default: Any = _REQUIRED) -> Any:
        """Return a key's value, which must be a number from `low` to `high`."""
        value = self.take(key, float, default)
        if value is not None and not low <= value <= high:
            raise self.fault(key, f"must be from {low:,g} to {high:,g}, not {value}")
        return value

    def table(self, key: str) -> "_DesignTable":
        """Return the table under a key, which is empty if the key is absent."""
        return _DesignTable(self.take(key, dict, {}), f"{key}.")

    def identifier(self, key: str, name: str) -> str:
        """Return a name that was found under a key, if it is a plain Verilog identifier."""
        if not _IDENTIFIER.fullmatch(name):
            raise self.fault(key, f"must name a plain Verilog identifier, not {name!r}")
        return name

    def names(self) -> list[str]:
        """Return the table's keys, which must all be Verilog identifiers."""
        return [self.identifier(key, key) for key in self._values]

    def pin(self, key: str) -> Pin:
        """Return the pin that a key names. A leading `!` inverts it."""
        text = self.take(key, str)
        return Pin(self.identifier(key, text.removeprefix("!")), text.startswith("!"))

    def has(self, key: str) -> bool:
        """Return whether the table has this key."""
        return key in self._values

    def paths(self, key: str, folder: Path, default: Any = _REQUIRED) -> tuple[str, ...]:
        """Return a key's list of paths, each of which must exist in `folder`."""
        names = self.take(key, list, default)
        for name in names:
            if not (isinstance(name, str) and (folder / name).exists()):
                raise self.fault(key, f"names {name!r}, which is not in {folder}")
        return tuple(names)


def read_design(path: Path) -> Design:
    """Read and check a design's TOML file. Any fault raises an InputError that names the file."""
    try:
        with path.open("rb") as stream:
            data = stream.read(_MAX_FILE_BYTES + 1)
        if len(data) > _MAX_FILE_BYTES:
            raise InputError(f"longer than the limit of {_MAX_FILE_BYTES:,} bytes")
        return _design(path, _DesignTable(tomllib.loads(data.decode("utf-8-sig"))))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except UnicodeDecodeError:
        raise InputError(f"{path}: not UTF-8 text; save it again as UTF-8") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _design(path: Path, file: _DesignTable) -> Design:
    folder = path.absolute().parent
    pins, clocks, tied, parameters, link = map(
        file.table, ("pins", "clocks", "tied", "parameters", "link")
    )
    send_trcal = link.take("send_trcal", bool, True)
    design = Design(
        path,
        sources=file.paths("sources", folder),
        includes=file.paths("includes", folder, []),
        top=file.identifier("top", file.take("top", str)),
        demodulator=pins.pin("demodulator"),
        modulator=pins.pin("modulator"),
        reset=pins.pin("reset") if pins.has("reset") else None,
        clocks_hz={name: clocks.number(name, 1000, 1e8) for name in clocks.names()},
        tied={name: tied.take(name, int) for name in tied.names()},
        parameters={name: parameters.take(name, int) for name in parameters.names()},
        profile=_profile(link, send_trcal),
        listen_us=link.number("listen_us", 1, 20_000, None),
        send_trcal=send_trcal,
        knows_roll=file.take("knows_roll", bool, False),
    )
    if not design.sources:
        raise file.fault("sources", "is empty")
    ports = [pin.name for pin in (design.demodulator, design.modulator, design.reset) if pin]
    ports += [*design.clocks_hz, *design.tied]
    if twice := next((name for name in ports if ports.count(name) > 1), None):
        raise InputError(f"the port {twice} is wired twice")
    return design


def _profile(link: _DesignTable, send_trcal: bool) -> Profile:
    tari_us = link.number("tari_us", 6.25, 25, 12.5)
    data1_us = link.number("data1_us", 1.5 * tari_us, 2 * tari_us, 2 * tari_us)
    ratio = _DIVIDE_RATIOS.get(link.take("divide_ratio", str, "8"))
    if ratio is None:
        raise link.fault("divide_ratio", 'must be "8" or "64/3"')
    trcal_us = link.number("trcal_us", *TRCAL_RANGES_US[ratio], 2 * (tari_us + data1_us))
    miller, pilot_tone = link.take("miller", int, 1), link.take("pilot_tone", bool, False)
    profile = Profile(tari_us, data1_us, 1000 * ratio / trcal_us, ratio, miller, pilot_tone)
    for fault in PieTiming.of(profile, preamble=send_trcal).out_of_tolerance().values():
        raise InputError(f"link: {fault}")
    return profile
