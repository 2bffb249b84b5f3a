"""Build the manual's test project in the current folder, and run it on loopback and over serial.

`.ci/run` runs this outside the checkout, with the Python of an environment that holds the wheel.
"""

import os
import subprocess
import sys
from pathlib import Path

from manual import ROOT, follow

os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"


def in_a_shell(command):
    done = subprocess.run(command, shell=True, capture_output=True, text=True)
    print(f"$ {command}", *done.stdout.splitlines()[-1:], sep="\n")
    return done.returncode, done.stdout, done.stderr


follow(ROOT / "docs/tutorials/bit-exact-tests.md", in_a_shell, exec)
