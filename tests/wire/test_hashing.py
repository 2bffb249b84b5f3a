"""Both implementations of H, against the mmh3 library."""

import mmh3
from hypothesis import given
from hypothesis import strategies as st

from tag_emulator.firmware.hashing import hash_bytes, hash_word
from tools.testing.strategies import unsigned
from wire.tags.epc_rows import epc_rows
from wire.tags.hashing import slots, tag_keys

EPCS = st.integers(1, 31).flatmap(lambda words: st.binary(min_size=2 * words, max_size=2 * words))


@given(EPCS, unsigned(32), unsigned(14), unsigned(18), unsigned(24))
def test_keys_and_slots_are_murmur3(epc, nonce, step, seed, modulus):
    key = mmh3.hash(epc, nonce, signed=False)
    word = step << 18 | seed
    expected = mmh3.hash(word.to_bytes(4, "little"), key, signed=False)
    keys = tag_keys(epc_rows([epc.hex()]), nonce)
    assert keys.tolist() == [key] == [hash_bytes(epc, nonce)]
    assert hash_word(word, key) == expected
    assert slots(keys, step, seed, modulus + 1).tolist() == [expected % (modulus + 1)]


@given(st.lists(EPCS, min_size=1, max_size=6), unsigned(32))
def test_in_a_mixed_list_each_epc_is_hashed_at_its_own_length(epcs, nonce):
    epcs.append(epcs[0][:60] + bytes(2))  # it differs only as padding would
    keys = tag_keys(epc_rows([epc.hex() for epc in epcs]), nonce)
    assert keys.tolist() == [mmh3.hash(epc, nonce, signed=False) for epc in epcs]
