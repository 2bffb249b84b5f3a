"""Reading the examples of the manual.

A `console` block holds commands and what they print, and a `python` block is run. A block with
`title="NAME"` is a file that the reader is told to save.
"""

import re
import shlex
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

ROOT = Path(__file__).parent.parent
BLOCK = re.compile(r'^```(\w+)(?: title="([^"]+)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)


@contextmanager
def _serving(command):
    """Run an optc server in the background, and give the address that it prints first."""
    program, *arguments = shlex.split(command)
    words = [Path(sys.executable).with_name(program), *arguments]
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = server.stdout.readline().strip()
            assert address, command
            yield address
        finally:
            server.terminate()


def follow(page, run_command, run_python):
    """Do what the page says, in the current folder. `run_command` gives status, output and errors.

    In the output that a page shows, `...` stands for any text. A command that is shown with no
    output may print anything. A command that ends in `&` is a server, which runs to the end of the
    page. Later commands get its real address in place of the one that the page shows.
    """
    addresses = {}

    def check(command, shown):
        for example, real in addresses.items():
            command = command.replace(example, real)
        status, printed, errors = run_command(command)
        assert status == 0, f"{command}\n{printed}{errors}"
        pattern = ".*?".join(map(re.escape, shown.strip().split("...")))
        assert not shown or re.fullmatch(pattern, printed.strip(), re.DOTALL), printed

    with ExitStack() as servers:
        for language, file, text in BLOCK.findall(page.read_text()):
            if file:
                Path(file).parent.mkdir(parents=True, exist_ok=True)
                Path(file).write_text(text)
            elif language == "python":
                run_python(text)
            elif language == "console":
                for command, shown in COMMAND.findall(text):
                    if command.endswith(" &"):
                        addresses[shown.strip()] = servers.enter_context(_serving(command[:-2]))
                    else:
                        check(command, shown)
