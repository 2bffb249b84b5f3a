"""Select as Gen2 v2.0.1 words it (6.3.2.12.1.1), on strings of bits and with no code of optc's."""

import binascii

# Table 6.30: what a matching tag does, and what any other does.
TABLE = {
    0: ("assert", "deassert"),
    1: ("assert", None),
    2: (None, "deassert"),
    3: ("negate", None),
    4: ("deassert", "assert"),
    5: ("deassert", None),
    6: (None, "assert"),
    7: (None, "negate"),
}
PRODUCT, OTHER_PRODUCT = 0x3034257BF7194E4000000000, 0x3034257BF7194E8000000000
GTIN = "80614141123458"  # of PRODUCT, as in the example of GS1's Tag Data Standard


def serials(numbers, product=PRODUCT):
    return [f"{product + serial:024X}" for serial in numbers]


SHELF = serials(range(1000, 1040)) + serials(range(1000, 1040), OTHER_PRODUCT)


def bits(digits):
    return "".join(f"{int(digit, 16):04b}" for digit in digits)


def epc_bank(epc):
    """Of a tag with User memory, which sets the UMI bit, and with room for 96 bits at least."""
    stored = f"{len(epc) // 4 << 11 | 0x400:04X}{epc}"
    crc = binascii.crc_hqx(bytes.fromhex(stored), 0xFFFF) ^ 0xFFFF
    return bits(f"{crc:04X}{stored}".ljust(32, "0"))


def verdict(select, epc, user=""):
    """True for a matching tag, False for one that is not, and None if it ignores the Select."""
    if select.target > 4 or (select.truncate and (select.target, select.bank) != (4, 1)):
        return None
    if select.bank == 0:
        return False if (select.pointer, len(select.mask)) == (0, 8) else None
    memory = {1: epc_bank(epc), 3: bits(user)}[select.bank]
    end = select.pointer + len(select.mask)
    if select.pointer >= len(memory) or end > len(memory):
        return False
    last = end - 1 if select.mask else select.pointer
    if select.truncate and not 32 <= last < 32 + 4 * len(epc):
        return False
    return memory[select.pointer : end] == select.mask


def flags_after(selects, epc, user=""):
    """S0 to S3 (True for A) and SL, of a tag that had just powered up."""
    flags = [True, True, True, True, False]
    for select in selects:
        if (matching := verdict(select, epc, user)) is not None:
            before = flags[select.target]
            results = {"assert": True, "deassert": False, "negate": not before, None: before}
            flags[select.target] = results[TABLE[select.action][not matching]]
    return flags


def picked(passes, epcs):
    """Each EPC, as many times as there are passes that leave its SL asserted."""
    return sorted(epc for selects in passes for epc in epcs if flags_after(selects, epc)[4])
