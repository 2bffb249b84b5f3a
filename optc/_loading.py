"""Finding the public names in a user's project, whose own packages may have the names of ours."""

import os
import sys
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

ROOT = os.path.dirname(os.path.dirname(os.path.realpath(__file__)))


def public_name(name: str) -> object:
    """Load the module that defines `optc.NAME`, and return the name's value.

    Raises:
        AttributeError: optc has no such public name.
        ImportError: A file of the user's hides one of the packages that optc needs.
    """
    if name == "testing":
        return import_module("optc.testing")
    if name == "__all__":
        return sorted({*_core().__all__, *_masks().__all__, *import_from_tools("api").__all__})
    if name == "__version__":
        return _core().__version__
    if not name.startswith("_"):
        for load in (_core, _masks):
            if name in load().__all__:
                return getattr(load(), name)
        if name in (api := import_from_tools("api")).__all__:
            return getattr(api, name)
    raise AttributeError(f"module 'optc' has no attribute {name!r}")


def import_from_tools(module: str) -> ModuleType:
    """Import a module of optc's `tools` package, even if the project has a `tools` of its own."""
    return import_module(f"{_name_of_our_tools()}.{module}")


def _core() -> ModuleType:
    refuse_namesakes()
    return import_module("optc._core")


def _masks() -> ModuleType:
    refuse_namesakes()
    return import_module("optc._masks")


@cache
def _name_of_our_tools() -> str:
    refuse_namesakes()
    return "optc._tools" if _namesake("tools") else "tools"


@cache
def refuse_namesakes() -> None:
    """Raise ImportError if a user's file, such as `reader.py`, hides one of optc's packages."""
    for name in ("wire", "reader", "tag_emulator"):
        if place := _namesake(name):
            raise ImportError(
                f"{place} hides optc's own package {name!r}. Rename it, for instance to "
                f"my_{name}{'.py' * place.endswith(f'{name}.py')}, or move it off Python's path.",
                name=name,
            )


def _namesake(name: str) -> str | None:
    """The file that `import NAME` would load in place of ours, found without running it."""
    if name in sys.modules and sys.modules[name].__spec__ is None:
        return repr(sys.modules[name])
    if not (found := find_spec(name)):
        return None
    place = os.path.realpath(found.origin or next(iter(found.submodule_search_locations or ())))
    return None if os.path.dirname(place) == os.path.join(ROOT, name) else place
