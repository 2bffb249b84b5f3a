"""MurmurHash3 x86_32, for inputs that are whole 16-bit words."""


def _rotate(value: int, places: int) -> int:
    return (value << places | value >> (32 - places)) & 0xFFFFFFFF


def _absorb(state: int, word: int, whole: bool = True) -> int:
    state ^= _rotate(word * 0xCC9E2D51 & 0xFFFFFFFF, 15) * 0x1B873593 & 0xFFFFFFFF
    return (_rotate(state, 13) * 5 + 0xE6546B64) & 0xFFFFFFFF if whole else state


def avalanche(value: int) -> int:
    value = (value ^ value >> 16) * 0x85EBCA6B & 0xFFFFFFFF
    value = (value ^ value >> 13) * 0xC2B2AE35 & 0xFFFFFFFF
    return value ^ value >> 16


def hash_bytes(data: "bytes | bytearray", seed: int) -> int:
    for start in range(0, len(data), 4):
        word = int.from_bytes(data[start : start + 4], "little")
        seed = _absorb(seed, word, start + 4 <= len(data))
    return avalanche(seed ^ len(data))


def hash_word(word: int, seed: int) -> int:
    return avalanche(_absorb(seed, word) ^ 4)
