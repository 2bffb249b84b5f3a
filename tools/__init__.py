"""The `optc` command and, in `tools.api`, the Python API behind it."""

import os
from importlib.util import find_spec


def _refuse_namesakes() -> None:
    """Python looks beside a script first, so a user's `reader.py` hides our package."""
    root = os.path.dirname(os.path.dirname(os.path.realpath(__file__)))
    for name in ("wire", "reader", "tag_emulator"):
        if not (found := find_spec(name)):
            continue
        place = os.path.realpath(found.origin or next(iter(found.submodule_search_locations or ())))
        if os.path.dirname(place) != os.path.join(root, name):
            raise ImportError(
                f"{place} hides optc's own package {name!r}. Rename it, for instance to "
                f"my_{name}{'.py' * place.endswith(f'{name}.py')}, or move it off Python's path.",
                name=name,
            )


_refuse_namesakes()
