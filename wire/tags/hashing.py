"""The hash H that the reader and the tags agree on: MurmurHash3 x86_32, for many tags at once.

A tag's key is `murmur(EPC, seed=nonce)`. Then `H(t, r)` is `murmur(word, seed=key)`, where the
little-endian 32-bit word holds a step number above an 18-bit seed.
"""

import numpy as np
from numpy.typing import NDArray

from wire.errors import whole_number
from wire.tags.epc_rows import ByteRows, EpcRows, as_epc, epc_rows

Hashes = NDArray[np.uint32]

SEED_BITS = 18
MAX_SEED = (1 << SEED_BITS) - 1
_REPLY_WORD = 0xFFFFFFFF  # No step and seed make this word.


def _rotate(values: Hashes, places: int) -> Hashes:
    return values << np.uint32(places) | values >> np.uint32(32 - places)


def _scrambled(words: Hashes) -> Hashes:
    return _rotate(words * np.uint32(0xCC9E2D51), 15) * np.uint32(0x1B873593)


def _absorb(state: Hashes, words: Hashes) -> Hashes:
    # Rotating both sides before they broadcast saves passes over the large result.
    mixed = _rotate(state, 13) ^ _rotate(_scrambled(words), 13)
    mixed *= np.uint32(5)
    mixed += np.uint32(0xE6546B64)
    return mixed


def avalanche(values: Hashes) -> Hashes:
    """Mix the bits of each value with MurmurHash3's finaliser."""
    mixed = values ^ values >> np.uint32(16)
    mixed *= np.uint32(0x85EBCA6B)
    mixed ^= mixed >> np.uint32(13)
    mixed *= np.uint32(0xC2B2AE35)
    mixed ^= mixed >> np.uint32(16)
    return mixed


def tag_keys(epcs: EpcRows, nonce: int) -> Hashes:
    """Return each tag's key for a survey, which is `murmur(EPC, seed=nonce)`."""
    if epcs.sizes is None:
        return _hash_rows(epcs.rows, nonce)
    keys = np.empty(len(epcs), np.uint32)
    for size in np.unique(epcs.sizes).tolist():
        tags = epcs.sizes == size
        keys[tags] = _hash_rows(epcs.rows[tags, :size], nonce)
    return keys


def _hash_rows(rows: ByteRows, seed: int) -> Hashes:
    state, size = np.full(len(rows), seed, np.uint32), rows.shape[1]
    for words in np.ascontiguousarray(rows[:, : size & ~3]).view("<u4").T:
        state = _absorb(state, words)
    if size & 2:
        state ^= _scrambled(np.ascontiguousarray(rows[:, -2:]).view("<u2")[:, 0].astype(np.uint32))
    return avalanche(state ^ np.uint32(size))


def hash_words(keys: Hashes, words: Hashes) -> Hashes:
    """Return `murmur(word, seed=key)` for arrays of keys and words, which NumPy broadcasts."""
    state = _absorb(keys, words)
    state ^= np.uint32(4)
    return avalanche(state)


def slots(keys: Hashes, step: int, seeds: int | Hashes, modulus: int) -> Hashes:
    """Return each tag's slot, `H(t, r) mod modulus`.

    A column of keys and a row of seeds give the slot of every tag under every seed.
    """
    words = np.atleast_1d(np.uint32(step << SEED_BITS) | np.asarray(seeds, np.uint32))
    hashes = hash_words(keys, words)
    # NumPy divides by a scalar several times faster than it takes the remainder.
    hashes -= hashes // np.uint32(modulus) * np.uint32(modulus)
    return hashes


def tag_hash(epc: str, nonce: int, step: int, seed: int) -> int:
    """The hash H by which a tag picks its slot, as a 32-bit number, before the modulus is taken.

    Args:
        epc: The tag's EPC, in hex.
        nonce: The 32-bit nonce of the survey's `SurveyStart` or `Roll`.
        step: 0 for `Coarse`, and 1 for `Refine`. In OPT-S, the step's place in its entry, from 0.
        seed: The 18-bit seed that the frame carries for this step.

    Returns:
        The hash, from 0 to 2**32 - 1.
    Raises:
        InputError: The EPC is not whole words of hex, or a number is out of range.

    Examples:
        >>> hex(optc.tag_hash("3034257BF7194E4000001A85", nonce=1, step=1, seed=2))
        '0x756c1576'
    """
    keys = tag_keys(epc_rows([as_epc(epc)]), whole_number("nonce", nonce, 0, 0xFFFFFFFF))
    word = whole_number("step", step, 0, 0xFFFFFFFF >> SEED_BITS) << SEED_BITS
    word |= whole_number("seed", seed, 0, MAX_SEED)
    return int(hash_words(keys, np.array([word], np.uint32))[0])


def reply_pad(key: int) -> int:
    """Return the 16 bits that a tag with this key XORs into the CRC of its report."""
    return int(hash_words(np.array([key], np.uint32), np.array([_REPLY_WORD], np.uint32))[0]) >> 16
