"""Keeping a tag's access password out of what is read from its Reserved bank."""

from wire.gen2.memory import Bank

PASSWORD_WORDS = range(2, 4)


def without_password(words: str, bank: int, word_pointer: int) -> str:
    """Hex words that were read from `word_pointer` on, with zeros for the password."""
    if bank != Bank.RESERVED:
        return words
    start = 4 * max(0, PASSWORD_WORDS.start - word_pointer)
    end = 4 * max(0, PASSWORD_WORDS.stop - word_pointer)
    return words[:start] + "0" * len(words[start:end]) + words[end:]
