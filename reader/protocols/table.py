"""The built-in protocols, and finding any protocol by its name.

This module imports no protocol's code, so that `optc --help` stays quick.
"""

import re
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING

from reader.estimates.claims import Fairness
from reader.options import Needs
from reader.protocols.definition import BuiltIn, Protocol, ProtocolLike, Source
from wire.errors import InputError
from wire.paths import as_path

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

    from reader.protocols.outcomes import Run

ENTRY_POINTS = "optc.protocols"
PROTOCOLS = (
    Protocol("opt-c", Fairness.UNIFORM, BuiltIn(Needs.PROGRAMMABLE)),
    Protocol("opt-s", Fairness.UNIFORM, BuiltIn(Needs.PROGRAMMABLE)),
    Protocol("tps", Fairness.UNIFORM, BuiltIn(Needs.FIELD)),
    Protocol("acs", Fairness.UNIFORM, BuiltIn(Needs.FIELD)),
    Protocol("select-uniform", Fairness.UNIFORM, BuiltIn(Needs.ORDINARY)),
    Protocol("select-stride", Fairness.EQUAL_CHANCE, BuiltIn(Needs.ORDINARY)),
    Protocol("opt-c-impl", Fairness.NEITHER, BuiltIn(Needs.ORDINARY)),
    Protocol("random-select", Fairness.UNIFORM, BuiltIn(Needs.ORDINARY)),
    Protocol("dts", Fairness.NEITHER, BuiltIn(Needs.ORDINARY)),
    Protocol("first-come", Fairness.NEITHER, BuiltIn(Needs.ORDINARY, asks_only_present=True)),
    Protocol("panel", Fairness.UNIFORM, BuiltIn(Needs.ORDINARY, dealt=True)),
    Protocol("read-all", Fairness.UNIFORM, BuiltIn(Needs.ORDINARY, reads_everything=True)),
)
ON_ANY_LIST = tuple(protocol for protocol in PROTOCOLS if not protocol.dealt)
_BUILT_IN = {protocol.name: protocol for protocol in PROTOCOLS}
NAMES = ", ".join(_BUILT_IN)
DEFAULT = "opt-c"
DEFAULT_FOR_ORDINARY_TAGS = "select-uniform"


def installed() -> "dict[str, EntryPoint]":
    """Return the protocols that other packages offer, by name, without importing them.

    An entry with the name of a built-in protocol is left out.
    """
    from importlib.metadata import entry_points

    entries = sorted(entry_points(group=ENTRY_POINTS), key=lambda entry: entry.name)
    return {entry.name: entry for entry in entries if entry.name not in _BUILT_IN}


def name_and_parameters(given: str) -> tuple[str, list[str]]:
    """Split text such as "bloom.py:hashes=3" into a name and its parameter assignments.

    A path may hold colons of its own, so its parameters start after the `.py`.
    """
    path = re.match(r".*?\.py(?=:|$)", given, re.IGNORECASE | re.DOTALL)
    name = path[0] if path else given.partition(":")[0]
    return name, given[len(name) :].split(":")[1:]


def names_a_file(name: str) -> bool:
    return name.lower().endswith(".py")


def protocol_named(given: ProtocolLike) -> Protocol:
    """Return the protocol that `given` names: built in, installed, or in a .py file."""
    if built_in := next((each for each in PROTOCOLS if given in (each, each.name)), None):
        return built_in
    from reader.protocols.definition import parse_assignments
    from reader.protocols.user import loading

    if isinstance(given, Protocol):
        return loading.checked(given, _BUILT_IN)
    name, parameters = name_and_parameters(
        as_path(given, "a protocol, unless it is a name or a Protocol,")
    )
    if names_a_file(name):
        protocol = loading.load(Source(name), _BUILT_IN)
    elif name in _BUILT_IN:
        protocol = _BUILT_IN[name]
    elif name in (entries := installed()):
        protocol = loading.load_installed(entries[name], _BUILT_IN)
    else:
        choices = ", ".join([*_BUILT_IN, *entries])
        raise InputError(f"unknown protocol {name!r}; choose from {choices}, or give a FILE.py")
    return protocol.with_parameters(**parse_assignments(parameters))


def run_of(protocol: Protocol) -> "Run":
    """Return the function that runs a protocol's reader side, and import it if need be."""
    if isinstance(protocol.reader, BuiltIn):
        run: Run = import_module(f"reader.protocols.{protocol.name.replace('-', '_')}").run
        return run
    from reader.protocols.user import driver

    return partial(driver.run, protocol)
