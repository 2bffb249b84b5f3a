"""What a user installs, and what a user's own files can do to it."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import optc
from tools import api

ROOT = Path(__file__).parents[2]


def run_in_project(folder, script, files=()):
    for name, text in dict(files).items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    (folder / "script.py").write_text(script)
    return subprocess.run(
        [sys.executable, folder / "script.py"],
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        cwd=folder,
        capture_output=True,
        text=True,
    )


@pytest.mark.parametrize("script", ["from tools.api import sample", "from optc import Tag"])
@pytest.mark.parametrize("own", ["reader.py", "wire.py", "tag_emulator/__init__.py"])
def test_a_users_file_that_hides_a_package_is_named_and_not_run(tmp_path, own, script):
    done = run_in_project(tmp_path, script, {own: "print('ran')"})
    assert f"ImportError: {(tmp_path / own).resolve()} hides optc's own package" in done.stderr
    assert ("Rename it" in done.stderr, done.stdout) == (True, "")


@pytest.mark.parametrize(
    ("own", "statement"),
    [
        ("tools/__init__.py", "from tools import MINE"),
        ("tools.py", "from tools import MINE"),
        ("tools/helpers.py", "from tools.helpers import MINE"),
    ],
)
@pytest.mark.parametrize("theirs_first", [True, False])
def test_every_job_works_beside_a_users_own_tools(tmp_path, own, statement, theirs_first):
    job = (
        "import optc\n"
        "[getattr(optc, name) for name in optc.__all__]\n"
        "result = optc.sample(optc.generate(2, 9, seed=1), optc.SurveyOptions(c=2), seed=1)\n"
        "print(len(result.categories), '<html' in optc.report(result))\n"
    )
    script = f"{statement}\n{job}" if theirs_first else f"{job}{statement}\n"
    done = run_in_project(tmp_path, f"{script}print(MINE)", {own: "MINE = 'mine'"})
    assert (done.stdout, done.stderr) == ("2 True\nmine\n", "")


def test_no_text_names_a_module_of_tools():
    """Such a module would be looked for in the user's own `tools`."""
    sources = [path for path in (ROOT / "tools").rglob("*.py") if "benchmark" not in path.parts]
    assert [path for path in sources if '"tools.' in path.read_text()] == []


@pytest.mark.parametrize(
    ("statement", "unloaded"),
    [
        ("import optc", {"wire", "numpy", "tools"}),
        ("import optc.testing", {"wire", "numpy", "tools", "hypothesis"}),
        ("from optc import Coarse, Tag, diff_traces; diff_traces([], [])", {"tools"}),
    ],
)
def test_only_what_is_used_gets_loaded(tmp_path, statement, unloaded):
    loaded = run_in_project(
        tmp_path, f"{statement}\nimport sys\nprint(*sys.modules)"
    ).stdout.split()
    assert "optc" in loaded
    assert unloaded & set(loaded) == set()


def test_the_pytest_plugin_loads_even_if_the_user_hides_our_packages(tmp_path):
    files = {"reader.py": "", "tools.py": "", "test_own.py": "def test_it():\n    import reader"}
    script = "import pytest; pytest.main(['-q', '-p', 'optc.testing', 'test_own.py'])"
    assert "1 passed" in run_in_project(tmp_path, script, files).stdout


def test_optc_names_all_that_is_public_and_nothing_else():
    assert set(api.__all__) < set(optc.__all__) < set(dir(optc))
    assert optc.__version__ == "0.4.0"
    for name in ("Field", "_core_", "annotations"):
        with pytest.raises(AttributeError, match=name):
            getattr(optc, name)
