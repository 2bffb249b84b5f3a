"""A release's code, from this repository's history, to measure and test against."""

import subprocess
import tarfile
from io import BytesIO
from pathlib import Path

ROOT = Path(__file__).parents[3]
_PACKAGES = ("wire", "tag_emulator", "reader", "tools")


def unpack_release(folder: Path, commit: str) -> bool:
    """Extract the packages of a git commit into `folder`, and return whether that worked.

    The result is False if there is no git, or no history to take the commit from.
    """
    command = ["git", "-C", str(ROOT), "archive", commit, *_PACKAGES]
    try:
        archive = subprocess.run(command, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        return False
    with tarfile.open(fileobj=BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return True
