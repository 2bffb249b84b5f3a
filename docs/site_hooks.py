"""MkDocs hooks: take the site's navigation from index.md, and generate the Python reference."""

import inspect
import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File

import optc
import optc.testing

_REFERENCE = "reference/python-names.md"
_INTRODUCTION = (
    "Import these names from `optc`, and those of the last section from `optc.testing`. "
    "[The Python API](python-api.md) has examples, and says which name does which job."
)
_SECTION = re.compile(r"^## (.+)$((?:\n(?!## ).*)*)", re.MULTILINE)
_PAGE = re.compile(r"^\| \[(.+?)\]\((.+?\.md)\)", re.MULTILINE)


def on_config(config: Any) -> None:
    """List the pages as index.md does, so that the two cannot disagree."""
    index = Path(config.docs_dir, "index.md").read_text()
    sections = {
        title: [{name: page} for name, page in _PAGE.findall(table)]
        for title, table in _SECTION.findall(index)
    }
    sections["Reference"].append({"Every public name": _REFERENCE})
    config.nav = [{"Contents": "index.md"}, *({title: pages} for title, pages in sections.items())]


def on_files(files: Any, config: Any) -> None:
    """Add a page with the docstring of every public name."""
    public = [getattr(optc, name) for name in optc.__all__ if name != "Bits"]  # bitarray's own
    classes = [each for each in public if inspect.isclass(each)]
    groups = {
        "Functions": [each for each in public if not inspect.isclass(each)],
        "Frames": [each for each in classes if issubclass(each, optc.Frame)],
        "Errors": [each for each in classes if issubclass(each, Exception)],
        "Other classes": [c for c in classes if not issubclass(c, optc.Frame | Exception)],
        "optc.testing": [getattr(optc.testing, name) for name in optc.testing.__all__],
    }
    lines = ["# Every public name", "", _INTRODUCTION, ""]
    for title, values in groups.items():
        lines += [f"## {title}", ""]
        lines += [f"::: {each.__module__}.{each.__name__}\n" for each in values]
    files.append(File.generated(config, _REFERENCE, content="\n".join(lines)))
