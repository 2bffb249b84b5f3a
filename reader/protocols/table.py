"""Every protocol by name. Loading this imports none of them, so `optc --help` stays light."""

import os
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING

from reader.estimates.claims import Fairness
from reader.interrogator.abilities import Needs
from reader.rounds.definition import BuiltIn, Protocol, Source
from wire.errors import InputError

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

    from reader.rounds.context import Run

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
    """What other packages offer, by name. None of it is imported, and none hides a built-in."""
    from importlib.metadata import entry_points

    entries = sorted(entry_points(group=ENTRY_POINTS), key=lambda entry: entry.name)
    return {entry.name: entry for entry in entries if entry.name not in _BUILT_IN}


def names_a_file(name: str) -> bool:
    return name.lower().endswith(".py")


def protocol_named(name: str | os.PathLike[str]) -> Protocol:
    """A built-in protocol, an installed one, or the one in a file whose name ends in .py."""
    name = os.fspath(name)
    if name in _BUILT_IN:
        return _BUILT_IN[name]
    from reader.user_protocols import blame, loading

    if names_a_file(name):
        return loading.load(Source(name), _BUILT_IN)
    if name not in (entries := installed()):
        choices = ", ".join([*_BUILT_IN, *entries])
        raise InputError(f"unknown protocol {name!r}; choose from {choices}, or give a FILE.py")
    source = loading.source_of(entries[name])
    protocol = loading.load(source, _BUILT_IN)
    if protocol.name != name:
        criterion = f"the entry point {name} must have its protocol's name, {protocol.name}"
        raise blame.broken(source.path, None, criterion)
    return protocol


def run_of(protocol: Protocol) -> "Run":
    if isinstance(protocol.reader, BuiltIn):
        run: Run = import_module(f"reader.protocols.{protocol.name.replace('-', '_')}").run
        return run
    from reader.user_protocols import driver

    return partial(driver.run, protocol, protocol.reader)
