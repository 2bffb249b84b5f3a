"""Reading more words than one Read should carry."""

from reader.gen2.singulated import Singulated
from reader.interrogator.access import pieces
from reader.interrogator.reserved import PASSWORD_WORDS
from wire.gen2.memory import Bank

_WORDS_A_READ = 64


def read_span(tag: Singulated, bank: int, word_pointer: int, word_count: int) -> str:
    """The words in hex; none at all if the tag refuses any of them."""
    end = word_pointer + word_count if word_count else None
    first, after = PASSWORD_WORDS.start, PASSWORD_WORDS.stop
    if bank == Bank.RESERVED and word_pointer < after and (end is None or end > first):
        return _around_password(tag, word_pointer, end)
    if word_count <= _WORDS_A_READ:
        return tag.read(bank, word_pointer, word_count).words
    words = ""
    for pointer, count in pieces(word_pointer, word_count, _WORDS_A_READ):
        if not (piece := tag.read(bank, pointer, count).words):
            return ""
        words += piece
    return words


def _around_password(tag: Singulated, start: int, end: int | None) -> str:
    """Zeros stand for the access password. It is never asked for, so no trace holds it either."""
    first, after = PASSWORD_WORDS.start, PASSWORD_WORDS.stop
    words = "0000" * (min(end or after, after) - max(start, first))
    if start < first:
        if not (before := read_span(tag, Bank.RESERVED, start, first - start)):
            return ""
        words = before + words
    if end is not None and end <= after:
        return words
    rest = read_span(tag, Bank.RESERVED, after, end - after if end else 0)
    return words + rest if rest or end is None else ""
