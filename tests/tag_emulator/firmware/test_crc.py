"""The firmware's own loop for the CRC-16, which MicroPython runs and CPython leaves to C."""

import runpy
import sys

import pytest

from tag_emulator.firmware import bits


@pytest.mark.parametrize("has_binascii", [True, False])
def test_the_crc_of_the_standards_example(monkeypatch, has_binascii):
    if not has_binascii:
        monkeypatch.setitem(sys.modules, "binascii", None)
    crc16 = runpy.run_path(bits.__file__)["crc16"]
    # Gen2 Table F.2: the StoredCRC of a PC of 0000, and of a PC of 0800 with the EPC 1111.
    assert (crc16(bytes(2), 16), crc16(bytes.fromhex("08001111"), 32)) == (0xE2F0, 0xCCAE)
