"""Both implementations of H, against the mmh3 library."""

import mmh3
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tag_emulator.firmware.hashing import hash_bytes, hash_word
from tests.wire.frame_strategies import unsigned
from wire.errors import InputError
from wire.hashing import epc_rows, slots, tag_keys


@given(st.binary(min_size=12, max_size=12), unsigned(32), unsigned(14), unsigned(18), unsigned(24))
def test_keys_and_slots_are_murmur3(epc, nonce, step, seed, modulus):
    key = mmh3.hash(epc, nonce, signed=False)
    word = step << 18 | seed
    expected = mmh3.hash(word.to_bytes(4, "little"), key, signed=False)
    keys = tag_keys(epc_rows([epc.hex()]), nonce)
    assert keys.tolist() == [key] == [hash_bytes(epc, nonce)]
    assert hash_word(word, key) == expected
    assert slots(keys, step, seed, modulus + 1).tolist() == [expected % (modulus + 1)]


def test_epcs_of_other_lengths_are_refused_and_not_run_together():
    with pytest.raises(InputError, match="64-bit"):
        epc_rows(["A" * 16, "B" * 32])
