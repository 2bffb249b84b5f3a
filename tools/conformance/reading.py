"""Finding out what a tag holds: by Read if that works, and otherwise from its reply to ACK."""

from contextlib import suppress

from reader.drivers.gen2.singulated import Singulated, TagLostError
from tools.conformance.tag_under_test import UNKNOWN, KnownBank, TagUnderTest, epc_bank
from wire.bits import Bits, binary, hex_bits
from wire.framing.crc import crc16
from wire.gen2.memory import EPC_START_BITS, Bank
from wire.gen2.replies import AccessReply, ErrorCode

_UMI, _XI = 0x0400, 0x0200
_NO_SUCH_WORD = (ErrorCode.MEMORY_OVERRUN, ErrorCode.NON_SPECIFIC)
_TRIES = 3
_MOST_SINGLE_WORDS = 64
_NO_SUCH_EPC_WORD = 0x42  # past the longest EPC, and the XPC words


def stored_crcs(pc: int, epc: str) -> list[str]:
    """Return each value that StoredCRC may rightly have, as 0s and 1s.

    There can be two, because a tag that computes UMI or XI takes them as 0 (6.3.2.1.2.1).
    """
    pcs = dict.fromkeys((pc & ~_XI, pc & ~(_XI | _UMI)))
    return [binary(crc16(Bits(binary(each, 16) + hex_bits(epc))), 16) for each in pcs]


def read_memory(tag: Singulated) -> TagUnderTest:
    """Read as much as a singulated tag will give of its EPC, TID and User banks."""
    # With XPC words, the PC that is sent is not the one that is stored.
    sent = KnownBank(UNKNOWN * 16 + binary(tag.pc, 16) + hex_bits(tag.epc))
    unread = {Bank.EPC: epc_bank(tag.epc) if tag.pc & _XI else sent}
    unread |= {Bank.TID: KnownBank(), Bank.USER: KnownBank()}
    try:
        _ = tag.handle
    except TagLostError:
        return TagUnderTest(tag.epc, unread, "the tag gives no handle for Req_RN", tag.pc)
    if (reply := _read(tag, Bank.EPC, _NO_SUCH_EPC_WORD, 1)) and reply.words:
        return TagUnderTest(tag.epc, unread, "Read gives words that cannot exist", tag.pc)
    banks = {bank: _read_on(tag, bank, "") for bank in unread}
    if not (bits := banks[Bank.EPC].bits):
        banks[Bank.EPC] = unread[Bank.EPC]
    elif bits[EPC_START_BITS:].startswith(hex_bits(tag.epc)):
        # A Read from inside the EPC stops at its end, though the bank may go on (Table 6.43).
        banks[Bank.EPC] = _read_on(tag, Bank.EPC, bits)
    else:
        return TagUnderTest(tag.epc, unread, "Read gives an EPC other than ACK's", tag.pc)
    return TagUnderTest(tag.epc, banks, "Read does not give it", tag.pc)


def _read_on(tag: Singulated, bank: Bank, known: str) -> KnownBank:
    if (reply := _read(tag, bank, len(known) // 16, 0)) and reply.words:
        return KnownBank(known + hex_bits(reply.words), whole=True)
    # A tag may refuse to read to the end, or so much at once, though the words are there.
    for _ in range(_MOST_SINGLE_WORDS):
        reply = _read(tag, bank, len(known) // 16, 1)
        if not (reply and reply.words):
            return KnownBank(known, reply is not None and reply.error in _NO_SUCH_WORD)
        known += hex_bits(reply.words)
    return KnownBank(known)


def _read(tag: Singulated, bank: Bank, word_pointer: int, word_count: int) -> AccessReply | None:
    for _ in range(_TRIES):
        with suppress(TagLostError):
            return tag.read(bank, word_pointer, word_count)
    return None
