"""A stand-in for a stock board: MicroPython's Unix port, with a folder as its file system.

The REPL and the raw REPL are MicroPython's own. The Unix port exits where a board would make a
soft reset, so this starts it again, and runs main.py unless the raw REPL asked for the reset.
"""

import os
import select
import subprocess
import threading

from tag_emulator.serial_server import new_pty
from tests.boards import device, micropython

_RAW_PROMPT = b"raw REPL; CTRL-B to exit\r\n>"


def stock_board(folder):
    command = [micropython(), "-i"]

    def program(read, write):
        stopped = threading.Event()
        with new_pty() as (ours, name), open(name, "r+b", 0, opener=_no_terminal) as console:

            def output(process):
                while not stopped.is_set():
                    exited = process.poll() is not None
                    if select.select([ours], [], [], 0.02)[0]:
                        yield os.read(ours, 4096)
                    elif exited:
                        return

            def boot_again_and_again():
                raw = False
                while not stopped.is_set():
                    main = ["main.py"] if not raw and (folder / "main.py").exists() else []
                    streams = {"stdin": console, "stdout": console, "stderr": console}
                    with subprocess.Popen([*command, *main], cwd=folder, **streams) as process:
                        said = b""
                        for data in output(process):
                            said += data
                            if not raw:
                                write(data)
                            elif said.endswith(b">>> "):
                                os.write(ours, b"\1")
                                said = b""
                            elif said.endswith(_RAW_PROMPT):
                                write(_RAW_PROMPT)
                                raw = False
                        process.kill()
                    raw = said.endswith(b">OK\r\n")
                    write(b"MPY: soft reboot\r\n")

            thread = threading.Thread(target=boot_again_and_again)
            thread.start()
            try:
                while True:
                    os.write(ours, read())
            finally:
                stopped.set()
                thread.join()

    return device(program)


def _no_terminal(path, flags):
    return os.open(path, flags | os.O_NOCTTY)
