"""Gen2's Select (6.3.2.12.1.1): when a tag ignores it, when it matches, and what it then does."""

from .bits import bits_at
from .frames import Frame
from .memory import bank_bits, bank_start, epc_end

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .tag import Gen2Tag

# For each action, what a matching and a non-matching tag do to the target flag:
# "+" asserts SL or sets A, "-" deasserts SL or sets B, "~" toggles, and "." leaves it.
ACTIONS = ("+-", "+.", ".-", "~.", "-+", "-.", ".+", ".~")


def is_ignored(frame: Frame) -> bool:
    """Tell whether a Select has a combination of fields that tags must ignore."""
    target, _, bank, pointer, length, _, truncate = frame.fields
    if target > 4 or (truncate and (target != 4 or bank != 1)):
        return True
    return bank == 0 and (pointer != 0 or length != 8)


def matches(frame: Frame, tag: "Gen2Tag") -> bool:
    """Tell whether the tag's memory matches a Select's mask."""
    memory = tag.memory
    _, _, bank, pointer, length, mask_at, truncate = frame.fields
    # An empty mask still needs the bit at its pointer to exist.
    last = pointer + max(length, 1) - 1
    # Bank 0 asks for a file type, and this tag has no files.
    if bank == 0 or last >= bank_bits(tag, bank):
        return False
    if truncate and not 32 <= last < epc_end(memory):
        return False
    start = bank_start(tag, bank) + pointer
    for offset in range(0, length, 16):
        width = min(16, length - offset)
        if bits_at(memory, start + offset, width) != bits_at(frame.data, mask_at + offset, width):
            return False
    return True
