"""How an inventory in fading air grows with the shelf: `python -m tools.benchmark.large_inventory`.

It runs `optc inventory --air open` on loopback, and gives the host's CPU time. The small shelf is
run before and after the large one, because the machine's pace varies.
"""

import time
from contextlib import redirect_stderr
from io import StringIO
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory

from tools import api
from tools.cli import main as optc

_SMALL, _LARGE = 20_000, 200_000


def _seconds(tag_count: int) -> float:
    with TemporaryDirectory() as folder:
        shelf, found = Path(folder, "shelf.csv"), Path(folder, "found.csv")
        api.write_tag_list(shelf, api.generate(10, tag_count // 10, seed=1))
        command = ["inventory", "--field", str(shelf), "--air", "open", "--seed", "1"]
        start = time.process_time()
        with redirect_stderr(StringIO()):
            status = optc([*command, "-o", str(found)])
        seconds = time.process_time() - start
        if status or len(api.read_tag_list(found).epcs) != tag_count:
            raise AssertionError("the inventory did not find every tag")
    return seconds


def main() -> None:
    _seconds(100)  # so that no run pays for the imports
    before, large, after = map(_seconds, (_SMALL, _LARGE, _SMALL))
    small = fmean((before, after))
    print(
        f"{_SMALL:,} tags: {small:.1f} s. {_LARGE:,} tags: {large:.1f} s, or {large / small:.1f} x."
    )


if __name__ == "__main__":
    main()
