"""A Select in words, and its mask drawn under the bits of a tag."""

from collections.abc import Mapping

from reader.lists.files.epc_classes import parts_of
from reader.selects.plan import mask_hex
from wire.gen2.commands import Select, Target
from wire.gen2.memory import EPC_START_BITS, Bank
from wire.limits import EPC_BITS
from wire.tags.masks import EFFECTS

_BANK_NAMES = ("Reserved", "EPC", "TID", "User")
_ON_SL = {"+": "assert SL", "-": "deassert SL", "~": "toggle SL", ".": "leave SL as it is"}
_ON_SESSION = {"+": "set {} to A", "-": "set {} to B", "~": "toggle {}", ".": "leave {} as it is"}
_BITS_A_ROW = 64
# The bit at which each part ends (Gen2 6.3.2.1.3).
_TID_PARTS = {
    "class identifier": 8,
    "XTID, security and file flags": 11,
    "mask-designer ID": 20,
    "model number": 32,
}


def meaning_of(select: Select, epc: str | None) -> str:
    """Explain in sentences what a Select compares, and what it does to the tags' flags.

    The Select must be one that tags obey. `epc` is an example tag, by whose GS1 layout the compared
    bits are named.
    """
    if select.target == Target.SL:
        on_match, otherwise = (_ON_SL[effect] for effect in EFFECTS[select.action])
    else:
        flag = f"the {Target(select.target).name} flag"
        on_match, otherwise = (_ON_SESSION[each].format(flag) for each in EFFECTS[select.action])
    sentences = [_compared(select, epc), f"Tags that match {on_match}, and the others {otherwise}."]
    if select.truncate:
        sentences.append("A tag that matches then sends only the part of its EPC after the mask.")
    return " ".join(sentences)


def _compared(select: Select, epc: str | None) -> str:
    start, end, bank = select.pointer, select.pointer + len(select.mask), _BANK_NAMES[select.bank]
    if select.bank == Bank.RESERVED:
        return f"It asks for a file of type {mask_hex(select)}, which few tags have."
    if not select.mask:
        return f"Its mask is empty, so every tag matches whose {bank} bank has a bit {start}."
    bits = f"bit {start}" if end == start + 1 else f"bits {start} to {end - 1}"
    if select.bank == Bank.TID and start < _TID_PARTS["model number"]:
        listed = _parts_between(start, end, _TID_PARTS, "what follows the model number")
        return (
            f"It compares {bits} of the TID bank. In a TID that starts with E2, that is {listed}."
        )
    if select.bank != Bank.EPC:
        return f"It compares {bits} of the {bank} bank."
    if epc is None and start == EPC_START_BITS and len(select.mask) >= 14:
        epc = mask_hex(select)  # the mask itself names the scheme and the partition
    known = parts_of(epc) if epc else None
    scheme, parts = known or ("", {"EPC": 4 * len(epc) if epc and len(epc) > 23 else 96})
    ends = {"CRC": 16, "PC word": EPC_START_BITS}
    ends |= {name: EPC_START_BITS + part_end for name, part_end in parts.items()}
    if scheme.endswith("-96"):
        ends["closing zeros"] = EPC_START_BITS + EPC_BITS  # of an SSCC or a GSRN
    listed = _parts_between(start, end, ends, "memory past the EPC")
    where = f"In this {scheme}, that" if scheme and end > EPC_START_BITS else "That"
    return f"It compares {bits} of the EPC bank. {where} is {listed}."


def _parts_between(start: int, end: int, ends: Mapping[str, int], beyond: str) -> str:
    """Name the parts that the bits `start:end` touch. `ends` says where each part ends."""
    names, part_start = [], 0
    for name, part_end in ends.items():
        if max(start, part_start) < min(end, part_end):
            names.append(_share_of(name, start - part_start, part_end - end, part_end - part_start))
        part_start = part_end
    if end > part_start:
        names.append(beyond)
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _share_of(name: str, skipped: int, left: int, size: int) -> str:
    """The words for a part, when a mask skips so many of its first bits and leaves its last."""
    count = size - max(skipped, 0) - max(left, 0)
    if count == size:
        return f"the {name}"
    bits = "bit" if count == 1 else f"{count} bits"
    if skipped > 0 and left > 0:
        return f"{'one bit' if count == 1 else bits} inside the {name}"
    return f"the {'last' if skipped > 0 else 'first'} {bits} of the {name}"


def drawing_of(select: Select, bank_bits: str) -> tuple[str, ...]:
    """Lines that show the mask under a bank's bits, in bytes, with a ^ under each that differs."""
    start, end = select.pointer // 8 * 8, -(-(select.pointer + len(select.mask)) // 8) * 8
    held = bank_bits[start:end].ljust(end - start, "-")
    mask = (" " * (select.pointer - start) + select.mask).ljust(end - start)
    marks = "".join(" " if bit in (" ", own) else "^" for bit, own in zip(mask, held, strict=True))
    lines = []
    for at in range(0, end - start, _BITS_A_ROW):
        for label, bits in ((f"bit {start + at}", held), ("mask", mask), ("", marks)):
            row = " ".join(bits[byte : byte + 8] for byte in range(at, at + _BITS_A_ROW, 8))
            lines.append(f"{label:<8} {row}".rstrip())
    return tuple(filter(None, lines))
