"""Where a shelf's tags keep their category ID, their information and their panel bits."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral

from wire.errors import InputError
from wire.gen2.memory import CATEGORY_WORD, INFO_WORD, Bank
from wire.limits import MAX_SAMPLE_SIZE, MAX_USER_WORDS

INFO_BANKS = {"user": Bank.USER, "tid": Bank.TID, "reserved": Bank.RESERVED}
MAX_PANELS = 256
MAX_ADDRESS = 0xFFFF


def check_range(name: str, value: object, least: int, most: int) -> None:
    """Raise InputError unless `value` is a whole number from `least` to `most`."""
    if not isinstance(value, Integral) or not least <= int(value) <= most:
        raise InputError(f"{name} must be from {least} to {most}, not {value!r}")


@dataclass(frozen=True, kw_only=True)
class MemoryLayout:
    """Where tags keep their category ID and their information.

    Addresses count 16-bit words.

    Attributes:
        id_address: The word of User memory that holds the category ID.
        info_bank: The bank that holds the information: "user", "tid" or "reserved".
        info_address: The word of that bank at which the information starts.
        info_words: How many words of information there are. 0 means all, to the end of the bank.

    Raises:
        InputError: An address or the count is out of range, or the bank is unknown.
    """

    id_address: int = CATEGORY_WORD
    info_bank: str = "user"
    info_address: int = INFO_WORD
    info_words: int = 0

    def __post_init__(self) -> None:
        check_range("--id-address", self.id_address, 0, MAX_USER_WORDS - 1)
        check_range("--info-address", self.info_address, 0, MAX_ADDRESS)
        check_range("--info-words", self.info_words, 0, MAX_USER_WORDS)
        if self.info_bank not in INFO_BANKS:
            raise InputError(f"--info-bank must be user, tid or reserved, not {self.info_bank!r}")

    @property
    def bank(self) -> Bank:
        """The bank that `info_bank` names, as Gen2 numbers it."""
        return INFO_BANKS[self.info_bank]

    def overridden(self, by: "MemoryLayout") -> "MemoryLayout":
        """Return this layout with every value that `by` has changed from its default.

        If that puts the ID in User word 1, where the information usually starts, the information
        moves to word 2.
        """
        usual = vars(MemoryLayout())
        values = vars(self) | {name: v for name, v in vars(by).items() if v != usual[name]}
        in_user = values["info_bank"] == "user"
        if in_user and values["id_address"] == values["info_address"] == INFO_WORD:
            values["info_address"] += 1  # the ID has taken its usual place
        return MemoryLayout(**values)


@dataclass(frozen=True, kw_only=True)
class Panels:
    """Samples that were drawn beforehand and written into ordinary tags.

    Each tag stores one bit for each panel, which says whether the tag is in it. A reader then
    selects a whole sample with a mask on that bit.

    Attributes:
        count: The number of panels, up to 256.
        c: How many tags of each category are in one panel.
        address: The word of User memory whose top bit is the first panel's.
        members: The panels that each tag is in, counted from 0, by EPC. A tag that is not listed
            has not had its bits written.

    Raises:
        InputError: A number is out of range.
    """

    count: int
    c: int
    address: int
    members: Mapping[str, tuple[int, ...]]

    def __post_init__(self) -> None:
        check_range("--panels", self.count, 1, MAX_PANELS)
        check_range("-c", self.c, 1, MAX_SAMPLE_SIZE)
        check_range("the panels' address", self.address, 0, MAX_USER_WORDS - self.word_count)
        for panels in set(self.members.values()):
            for panel in panels:
                check_range("a tag's panel", panel + 1, 1, self.count)

    @property
    def word_count(self) -> int:
        """How many words of User memory the panel bits take."""
        return -(-self.count // 16)

    def words(self, epc: str) -> str:
        """Return the panel bits that this tag holds, as hex words."""
        top = 16 * self.word_count - 1
        bits = sum(1 << top - panel for panel in set(self.members.get(epc, ())))
        return f"{bits:0{4 * self.word_count}X}"


def user_memory(
    layout: MemoryLayout, category_id: int, info: str, panels: Panels | None, panel_words: str
) -> bytes:
    """Return the User memory of a provisioned tag, up to its last word in use.

    `info` and `panel_words` are in hex.
    """
    spans = [(layout.id_address, f"{category_id:04X}")]
    if layout.bank == Bank.USER:
        spans.insert(0, (layout.info_address, info.ljust(4 * layout.info_words, "0")))
    if panels and panel_words:
        spans.append((panels.address, panel_words))
    held = bytearray(max(2 * address + len(words) // 2 for address, words in spans))
    for address, words in spans:
        held[2 * address : 2 * address + len(words) // 2] = bytes.fromhex(words)
    return bytes(held)
