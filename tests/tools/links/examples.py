"""The example tags, as they are or with one fault put in."""

import shlex
import shutil
import subprocess
from pathlib import Path

from tests.boards import lacking
from tools.board.source import C_TAG

EXAMPLES = Path(__file__).parents[3] / "docs/examples"
RELEASED = Path(__file__).parents[2] / "promise/ba672d1"
EPC = "3034257BF7194E4000001A85"


def require(tool):
    if not shutil.which(tool):
        lacking(f"{tool} is not installed")


def copied(name, folder, *edits, source=EXAMPLES):
    text = (source / name).read_text()
    for old, new in edits:
        assert text.count(old) == 1
        text = text.replace(old, new)
    (folder / name).write_text(text)
    return folder / name


def compiled(folder, *arguments):
    require("cc")
    strict = ["-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror", f"-I{C_TAG}"]
    subprocess.run(["cc", *strict, "-o", folder / "my tag", *arguments], check=True)
    return folder / "my tag"


def c_tag(folder, *arguments, **replaced):
    """The C tag as a program. `gen2=path` and the like replace a file, and None drops it."""
    sources = [replaced.get(path.stem, path) for path in C_TAG.glob("*.c")]
    return compiled(folder, *arguments, *filter(None, sources), C_TAG / "ports/host.c")


def exec_url(*command):
    return f"exec:{shlex.join(map(str, command))}"


def failures(run):
    (report,) = run.objects
    return {check["name"]: check for check in report["checks"] if check["verdict"] == "failed"}
