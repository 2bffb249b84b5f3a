"""The example tags, as they are or with one fault put in."""

import shutil
import subprocess
from pathlib import Path

from tests.boards import lacking

EXAMPLES = Path(__file__).parents[3] / "docs/examples"
EPC = "3034257BF7194E4000001A85"


def require(tool):
    if not shutil.which(tool):
        lacking(f"{tool} is not installed")


def copied(name, folder, *edits):
    text = (EXAMPLES / name).read_text()
    for old, new in edits:
        assert text.count(old) == 1
        text = text.replace(old, new)
    (folder / name).write_text(text)
    return folder / name


def compiled(folder, *arguments):
    require("cc")
    strict = ["-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror", f"-I{EXAMPLES}"]
    subprocess.run(["cc", *strict, "-o", folder / "my tag", *arguments], check=True)
    return folder / "my tag"


def failures(run):
    (report,) = run.objects
    return {check["name"]: check for check in report["checks"] if check["verdict"] == "failed"}
