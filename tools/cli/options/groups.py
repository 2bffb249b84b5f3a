"""Groups of options that several commands share, declared once.

A parameter annotated `Annotated[T, OptionGroup(build)]` stands for all of `build`'s parameters, and
the command receives what `build` returns.
"""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from typing import Any


@dataclass(frozen=True)
class OptionGroup:
    """Marks a command's parameter as standing for all the options that `build` takes."""

    build: Callable[..., Any]


def _group(parameter: inspect.Parameter) -> OptionGroup | None:
    """Return the `OptionGroup` in a parameter's annotation, or None if it has none."""
    metadata = getattr(parameter.annotation, "__metadata__", ())
    return next((item for item in metadata if isinstance(item, OptionGroup)), None)


def expand_groups(function: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap `function` so that its signature lists the options of each group one by one.

    typer reads that flat signature. When called, the wrapper builds each group's value from its
    options and passes the value to `function`. A group may contain other groups.
    """
    declared = inspect.signature(function).parameters
    builders = {name: expand_groups(g.build) for name, p in declared.items() if (g := _group(p))}
    inner = {name: inspect.signature(build).parameters for name, build in builders.items()}
    flat = {
        each.name: each.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for name, parameter in declared.items()
        for each in (inner[name].values() if name in inner else [parameter])
    }

    @wraps(function, updated=())
    def expanded(**values: Any) -> Any:
        def value(name: str) -> Any:
            if name in builders:
                return builders[name](**{key: values[key] for key in inner[name]})
            return values[name]

        return function(**{name: value(name) for name in declared})

    expanded.__signature__ = inspect.Signature(list(flat.values()))  # type: ignore[attr-defined]
    expanded.__annotations__ = {name: parameter.annotation for name, parameter in flat.items()}
    return expanded
