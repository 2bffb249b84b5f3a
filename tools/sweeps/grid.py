"""Expanding `--vary` into every combination of its values, for every protocol."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import product
from math import prod
from pathlib import Path
from typing import Any, NamedTuple

from reader.lists.files.read import read_tag_list
from reader.lists.tag_list import TagList
from reader.options import SurveyOptions
from reader.protocols.definition import Protocol, converted
from tag_emulator.field.scenes import SITES
from tools.jobs.compare import fitted
from tools.jobs.generate import generate
from tools.shelf.options import Shelf
from tools.shelf.stocking import make_field
from tools.sweeps.surveys import FIGURES, Generated, SurveySetting
from wire.errors import InputError
from wire.sampling.tag_side import Parameter

MAX_SURVEYS = 100_000


class Variable(NamedTuple):
    """Something that a sweep can vary: the type of its values, and its label on a plot's axis."""

    kind: type
    axis: str


VARIABLES = {
    "c": Variable(int, "c, tags drawn from a category"),
    "categories": Variable(int, "categories"),
    "size": Variable(int, "tags in a category"),
    "missing": Variable(float, "share of tags missing"),
    "strays": Variable(float, "share of unlisted tags"),
    "field": Variable(str, "tags that are there"),
    "user-words": Variable(int, "words of User memory"),
    "no-user-memory": Variable(bool, "no User memory"),
    "air": Variable(str, "air"),
    "ber": Variable(float, "bit error rate"),
    "loss": Variable(float, "frame loss, tag by tag"),
    "burst": Variable(float, "frame loss, all tags at once"),
    "dropout": Variable(float, "chance of power loss in 400 ms"),
    "capture": Variable(float, "chance of capture"),
}
_COLUMNS = {"protocol", "seed", "surveys", *FIGURES}


class Cell(NamedTuple):
    """One protocol at one combination of `values`."""

    protocol: str
    values: dict[str, Parameter]
    setting: SurveySetting


def check_size(vary: Mapping[str, Sequence[object]], protocols: int, repeat: int) -> None:
    """Raise InputError if a sweep would have no surveys, or more than the limit."""
    if not vary:
        raise InputError("a sweep needs something to vary, as in --vary c=5,10,20")
    for name, values in vary.items():
        if isinstance(values, str) or not len(values):
            raise InputError(f"--vary {name} needs a list of values")
    if repeat < 1:
        raise InputError(f"--repeat must be at least 1, not {repeat}")
    counts = [len(values) for values in vary.values()]
    if (size := prod(counts) * protocols * repeat) > MAX_SURVEYS:
        raise InputError(
            f"this sweep has {size:,} surveys ({' x '.join(f'{n:,}' for n in counts)} values, "
            f"x {protocols:,} for protocols, x {repeat:,} for --repeat); "
            f"the limit is {MAX_SURVEYS:,}"
        )


@dataclass(frozen=True)
class Grid:
    """The settings of a sweep that hold wherever a varied value does not replace them."""

    tags: TagList | Generated
    options: SurveyOptions
    shelf: Shelf
    protocols: Sequence[Protocol]

    def cells(self, vary: Mapping[str, Sequence[object]]) -> Iterator[Cell]:
        """Yield each protocol at each combination. Every value is checked, but nothing runs."""
        typed = {name: self._typed(name, values) for name, values in vary.items()}
        read_field, read_log = cache(read_tag_list), cache(_log_of)
        for protocol, combination in product(self.protocols, product(*typed.values())):
            values: dict[str, Any] = dict(zip(typed, combination, strict=True))
            own = {name: values[name] for name in protocol.parameters if name in values}
            ours = {name: values[name] for name in VARIABLES if name in values}
            tags, options = self.tags, self.options
            if size := {name: ours.pop(name) for name in ("categories", "size") if name in ours}:
                if isinstance(tags, TagList):
                    raise InputError(f"--vary {min(size)} is for a generated list; leave out TAGS")
                tags = replace(tags, **size)
            if "c" in ours:
                options = replace(options, c=ours.pop("c"))
            if "field" in ours:
                ours["field"] = read_field(ours["field"], fields=options.fields)
            shelf = _shelf(self.shelf, ours)
            log = None if shelf.scene is None else read_log(os.fspath(shelf.scene))
            chosen = protocol.with_parameters(**own)
            setting = SurveySetting.of(tags, fitted(options, chosen), chosen, shelf, log)
            yield Cell(protocol.label, values, setting)

    def _typed(self, name: str, values: Sequence[object]) -> list[Parameter]:
        """Convert a name's values to the type that the sweep or a protocol declares for it."""
        declaring = [each for each in self.protocols if name in each.parameters]
        kinds = {type(each.parameters[name]) for each in declaring}
        if declaring and (name in VARIABLES or name in _COLUMNS):
            raise InputError(
                f"--vary {name}: a sweep has its own {name}; rename {declaring[0].name}'s parameter"
            )
        if fixed := [each.label for each in declaring if name in each.given]:
            raise InputError(f"--vary {name}: {fixed[0]} has already set it")
        if name in VARIABLES:
            kinds = {VARIABLES[name].kind}
        if not kinds:
            known = [*VARIABLES, *{n: None for each in self.protocols for n in each.parameters}]
            raise InputError(f"--vary cannot vary {name!r:.60}; choose from {', '.join(known)}")
        if len(kinds) > 1:
            raise InputError(f"--vary {name}: the protocols declare it with different types")
        [kind], paths = kinds, (os.fspath(v) if isinstance(v, Path) else v for v in values)
        typed = [converted(f"--vary {name}", kind, value) for value in paths]
        if len(set(typed)) < len(typed):
            raise InputError(f"--vary {name} has the same value twice")
        return typed


def _shelf(shelf: Shelf, values: Mapping[str, Any]) -> Shelf:
    fields = {name.replace("-", "_"): value for name, value in values.items()}
    if "air" in fields:
        air = fields.pop("air")
        fields["scene"] = None if air == "none" else air
    if "no_user_memory" in fields:
        fields["user_memory"] = not fields.pop("no_user_memory")
    return replace(shelf, **fields)


def _log_of(scene: str) -> bytes | None:
    """Check and return the bytes of the log that `--air` names, or None for a built-in scene."""
    if scene in SITES:
        return None
    make_field(generate(1, 1, seed=0), Shelf(scene=scene), 0)
    return Path(scene).read_bytes()
