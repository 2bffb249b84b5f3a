"""Reading more words than one Read should carry."""

from reader.gen2.singulated import Singulated
from reader.interrogator.access import pieces

_WORDS_A_READ = 64


def read_span(tag: Singulated, bank: int, word_pointer: int, word_count: int) -> str:
    """The words in hex; none at all if the tag refuses any of them."""
    if word_count <= _WORDS_A_READ:
        return tag.read(bank, word_pointer, word_count).words
    words = ""
    for pointer, count in pieces(word_pointer, word_count, _WORDS_A_READ):
        if not (piece := tag.read(bank, pointer, count).words):
            return ""
        words += piece
    return words
