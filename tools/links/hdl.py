"""`hdl:FILE.toml`: a Verilog tag under a simulator."""

import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from reader.drivers.gen2.interrogator import Gen2Interrogator
from reader.interrogator import Interrogator
from reader.links.hdl.bench import DUMP_FILE
from reader.links.hdl.design import read_design
from reader.links.hdl.link import DEFAULT_TIMEOUT_SECONDS, HdlLink
from tools.files.output import replace_file
from tools.links.opening import Opening
from wire.errors import InputError


@contextmanager
def open_link(opening: Opening) -> Iterator[Interrogator]:
    """Compile and start the design, and save its signals at the end if `--vcd` asks for them."""
    opening.refuse_shelf("a design is a tag of its own")
    url, vcd = opening.url, opening.options.vcd
    if not (name := url.partition(":")[2]):
        raise InputError(f"--link {url}: write hdl:FILE.toml")
    design = read_design(Path(name))
    inputs = [design.path, *(design.path.parent / source for source in design.sources)]
    timeout = opening.options.timeout or DEFAULT_TIMEOUT_SECONDS
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory(prefix="optc-")))
        saved = vcd and stack.enter_context(replace_file(vcd, inputs=inputs, binary=True))
        with HdlLink(design, folder, timeout, dump=bool(saved)) as link:
            yield Gen2Interrogator(link)
        if saved:
            if not (folder / DUMP_FILE).exists():
                raise InputError(f"{design.path}: --vcd needs a design with no $dumpfile")
            with (folder / DUMP_FILE).open("rb") as dumped:
                shutil.copyfileobj(dumped, saved)
