from binascii import crc_hqx

import numpy as np
import pytest

from tests.shelves import random_epcs
from wire.errors import InputError
from wire.tags.epc_rows import epc_rows
from wire.tags.images import DTS_DENSITIES, TagImages, dts_arrays, make_images


def test_the_epc_bank_holds_the_crcs_that_others_recorded():
    # Gen2's Table F.2, and a captured tag that has User memory.
    made = make_images(["111122223333444455556666", "0034B00710ADE30000000000"], [b"", b"\0\1"])
    assert made.image(0)[8:24].hex() == "18353000111122223333444455556666"
    assert made.image(1)[8:24].hex() == "f16534000034b00710ade30000000000"
    assert [made.image(index)[52:] for index in (0, 1)] == [b"", b"\0\1"]
    assert TagImages.of([made.image(0), made.image(1)]).image(1) == made.image(1)


def test_an_epc_bank_is_as_long_as_its_epc_and_never_under_96_bits():
    epcs = ["A5C3" * words for words in range(1, 32)]
    made = make_images(epcs, [b"\0\7"] * 31)
    again = TagImages.of([made.image(index) for index in range(31)])
    for index, epc in enumerate(map(bytes.fromhex, epcs)):
        covered = (len(epc) // 2 << 11 | 0x0400).to_bytes(2) + epc
        bank = (crc_hqx(covered, 0xFFFF) ^ 0xFFFF).to_bytes(2) + covered.ljust(14, b"\0")
        image = made.image(index)
        assert image[8:].startswith(bank + b"\xe2")
        assert image[8 + len(bank) + 28 :] == b"\0\7"
        assert image == again.image(index) == make_images([epc.hex()], [b"\0\7"]).image(0)
        assert made.epcs.one(index) == epc


def test_dts_bits_have_their_densities():
    count = 20_000
    ones = np.unpackbits(dts_arrays(epc_rows(random_epcs(count))), axis=1).sum(axis=0)
    expected = count * np.tile(DTS_DENSITIES, 4)
    assert (abs(ones - expected) < 4 * np.sqrt(expected)).all()


@pytest.mark.parametrize("user_bytes", [3, 1026])
def test_memory_is_whole_words_within_the_limit(user_bytes):
    with pytest.raises(InputError, match="whole words"):
        make_images(["00" * 12], [bytes(user_bytes)])
    with pytest.raises(InputError, match="whole words"):
        TagImages.of([bytes(52 + user_bytes)])
