"""Every protocol by name. Loading this imports none of them, so `optc --help` stays light."""

from enum import StrEnum
from importlib import import_module
from typing import TYPE_CHECKING, NamedTuple

from reader.interrogator.abilities import Needs
from wire.errors import InputError

if TYPE_CHECKING:
    from reader.protocols.context import Run


class Fairness(StrEnum):
    UNIFORM = "uniform"  # every subset of c tags is as likely as any other
    EQUAL_CHANCE = "equal-chance"  # every tag has the chance c/n
    NEITHER = "neither"


class Protocol(NamedTuple):
    """One that `reads_everything` draws no sample, and is the mark that the others must beat."""

    name: str
    needs: Needs
    fairness: Fairness
    reads_everything: bool = False

    def load(self) -> "Run":
        """The `run` of the module named after the protocol."""
        run: Run = import_module(f"reader.protocols.{self.name.replace('-', '_')}").run
        return run


PROTOCOLS = (
    Protocol("opt-c", Needs.PROGRAMMABLE, Fairness.UNIFORM),
    Protocol("opt-s", Needs.PROGRAMMABLE, Fairness.UNIFORM),
    Protocol("tps", Needs.FIELD, Fairness.UNIFORM),
    Protocol("acs", Needs.FIELD, Fairness.UNIFORM),
    Protocol("select-uniform", Needs.ORDINARY, Fairness.UNIFORM),
    Protocol("select-stride", Needs.ORDINARY, Fairness.EQUAL_CHANCE),
    Protocol("opt-c-impl", Needs.ORDINARY, Fairness.NEITHER),
    Protocol("random-select", Needs.ORDINARY, Fairness.UNIFORM),
    Protocol("dts", Needs.ORDINARY, Fairness.NEITHER),
    Protocol("read-all", Needs.ORDINARY, Fairness.UNIFORM, reads_everything=True),
)
NAMES = ", ".join(protocol.name for protocol in PROTOCOLS)
DEFAULT = "opt-c"
DEFAULT_FOR_ORDINARY_TAGS = "select-uniform"


def protocol_named(name: str) -> Protocol:
    for protocol in PROTOCOLS:
        if protocol.name == name:
            return protocol
    raise InputError(f"unknown protocol {name!r}; choose from {NAMES}")
