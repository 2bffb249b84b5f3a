"""What a user installs, and what a user's own files can do to it."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("own", ["reader.py", "wire.py", "reader/__init__.py"])
def test_a_users_file_that_hides_a_package_is_named_and_not_run(tmp_path, own):
    (tmp_path / own).parent.mkdir(exist_ok=True)
    (tmp_path / own).write_text("print('ran')")
    (tmp_path / "script.py").write_text("from tools.api import sample")
    done = subprocess.run(
        [sys.executable, tmp_path / "script.py"],
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
    )
    assert f"ImportError: {(tmp_path / own).resolve()} hides optc's own package" in done.stderr
    assert ("Rename it" in done.stderr, done.stdout) == (True, "")
