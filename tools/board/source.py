"""Writing out the C tag, with its Arduino sketch and its Makefile."""

import os
import re
from pathlib import Path
from textwrap import fill

import tag_emulator.c_tag
from wire.errors import InputError, whole_number
from wire.limits import MAX_CATEGORY_ID, MAX_EPC_BITS, MAX_INFO_WORDS
from wire.paths import as_path
from wire.tags.images import USER_START_BYTES, make_images

C_TAG = Path(tag_emulator.c_tag.__file__).parent
DEFAULT_EPC, DEFAULT_INFO = "3034257BF7194E4000001A85", "07EB0C15"
_PATTERNS = ("*.c", "*.h", "*.ino", "Makefile", "ports/*.c")
_MEMORY_FILE = "tag_memory.h"
_RESERVED_BYTES = 8
_TID_BYTES = USER_START_BYTES - 24


def write_board_source(
    folder: str | os.PathLike[str],
    *,
    epc: str = DEFAULT_EPC,
    category_id: int = 1,
    info: str = DEFAULT_INFO,
) -> tuple[Path, ...]:
    """Write the source of a tag in C into a folder, which is also an Arduino sketch.

    The tag holds what an emulated tag with the same EPC, category ID and information holds.

    Args:
        folder: Where to write. It is made if it does not exist.
        epc: The tag's EPC, as whole 16-bit words in hex.
        category_id: The ID of the tag's category, from 1 to 65,535.
        info: What the tag reports, as up to 64 words in hex.

    Returns:
        The paths of the tag's files.

    Raises:
        InputError: A value will not fit a tag, the folder cannot be written, or it already holds
            a different file under one of these names. No file of yours is ever replaced.
    """
    root, memory = Path(as_path(folder, "the folder")), _banks(epc, category_id, info)
    files: dict[Path, bytes] = {}
    for source in sorted(path for pattern in _PATTERNS for path in C_TAG.glob(pattern)):
        text, target = source.read_text(encoding="utf-8"), root / source.relative_to(C_TAG)
        if source.name == _MEMORY_FILE:
            text = _with_banks(text, memory)
        elif source.suffix == ".ino":
            target = root / f"{_sketch_name(root)}.ino"
        files[target] = text.encode()
    try:
        for path, data in files.items():
            if os.path.lexists(path) and not (path.is_file() and path.read_bytes() == data):
                raise InputError(
                    f"{path} is there already, and differs; move it away, or name a new folder"
                )
        for path, data in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(data)
    except OSError as error:
        raise InputError(f"{error.filename or root}: cannot be written: {error.strerror}") from None
    return tuple(files)


def _sketch_name(folder: Path) -> str:
    """Name the sketch after its folder, as the Arduino IDE wants, in characters that make takes."""
    return re.sub(r"[^A-Za-z0-9_.-]|^[.-]", "_", folder.resolve().name)


def _banks(epc: str, category_id: int, info: str) -> dict[str, bytes]:
    """Return an emulated tag's EPC, TID and User banks, by their names in the C source."""
    for option, text, least, most in (
        ("--epc", epc, 1, MAX_EPC_BITS // 16),
        ("--info", info, 0, MAX_INFO_WORDS),
    ):
        words = f"([0-9A-Fa-f]{{4}}){{{least},{most}}}"
        if not (isinstance(text, str) and re.fullmatch(words, text)):
            raise InputError(
                f"{option} must be {least} to {most} words of four hex digits, not {text!r:.60}"
            )
    category_id = whole_number("--category-id", category_id, 1, MAX_CATEGORY_ID)
    user = category_id.to_bytes(2) + bytes.fromhex(info)
    others = make_images([epc], [user]).image(0)[_RESERVED_BYTES : -len(user)]
    return {"epc_bank": others[:-_TID_BYTES], "tid_bank": others[-_TID_BYTES:], "user_bank": user}


def _with_banks(header: str, banks: dict[str, bytes]) -> str:
    for name, data in banks.items():
        words = ", ".join(f"0x{word}" for word in data.hex(" ", 2).upper().split())
        rows = fill(words, 72, initial_indent="    ", subsequent_indent="    ")
        header = re.sub(rf"({name}\[\] = \{{)[^}}]*", rf"\1\n{rows}\n", header)
    return header
