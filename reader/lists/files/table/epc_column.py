"""Reading the cells of the EPC column.

A value of 96 bits is taken as an EPC. A value of any other length may be a number, a TID, an EPC
that lost its leading zeros, or an EPC with its PC word in front or its CRC behind. Such a value is
judged by comparing it with the rest of the column.
"""

import re
from binascii import crc_hqx
from collections.abc import Callable, Collection, Container, Iterable, Sequence
from itertools import islice
from typing import NamedTuple

from reader.lists.files import cells as cell
from reader.lists.files.cells import (
    EPC_DIGITS,
    Row,
    binary_digits,
    cell_at,
    parse_epc,
    raw_uri,
    unwrap,
)
from reader.lists.files.gs1 import KEY_LACKS, epc_of_identity, identity_of_key, is_gs1_key
from reader.lists.files.names import EPC_NAME, NOT_EPC_NAME, name_key
from reader.lists.files.options import ReadOptions
from reader.lists.files.problems import ListError, quote
from reader.lists.files.table.columns import Layout
from reader.lists.tag_list import is_epc
from wire.limits import MAX_EPC_BITS

_SAMPLE = 1_000
_UMI = 0x0400  # the PC's bit for "has User memory"
_TOGGLE = 0x0100  # set where the PC's low byte is an ISO application family


class Framing(NamedTuple):
    """Words that a program may print around an EPC, such as the PC word and the CRC.

    Attributes:
        what: The words' name, for messages.
        fits: Tells whether a hex value has these words.
        epc: The part of such a value that is the EPC.
    """

    what: str
    fits: Callable[[str], bool]
    epc: slice


def _first_word_counts_the_rest(value: str) -> bool:
    """Tell whether the first five bits count the words after the first, as a PC word's do.

    See Gen2, 6.3.2.1.2.2.
    """
    return len(value) > 4 and int(value[:4], 16) >> 11 == len(value) // 4 - 1


def _starts_with_pc(value: str) -> bool:
    # An SGTIN's first word, 3034, also counts six words. The low byte tells them apart, since the
    # PC word of a GS1 tag has at most the hazard bit set there.
    word = int(value[:4], 16)
    return _first_word_counts_the_rest(value) and bool(word & _TOGGLE or word & 0xFE == 0)


def _crc_matches(value: str) -> bool:
    return crc_hqx(bytes.fromhex(value[:-4]), 0xFFFF) ^ 0xFFFF == int(value[-4:], 16)


def _is_whole_reply(value: str) -> bool:
    return _first_word_counts_the_rest(value[:-4]) and _crc_matches(value)


def _starts_with_crc(value: str) -> bool:
    return _is_whole_reply(value[4:] + value[:4])


def _ends_with_crc(value: str) -> bool:
    """Tell whether the last word is the EPC's CRC, trying the usual PC words, which it covers."""
    pc = len(value) // 4 - 1 << 11
    return 0 < pc <= 0xFFFF and any(_crc_matches(f"{pc | umi:04X}{value}") for umi in (0, _UMI))


PC_ALONE = Framing("a PC word", _starts_with_pc, slice(4, None))
_NAMED_PC = Framing("a PC word", _first_word_counts_the_rest, slice(4, None))
_CHECKED = (
    Framing("a PC word and a CRC", _is_whole_reply, slice(4, -4)),
    Framing("a CRC and a PC word", _starts_with_crc, slice(8, None)),  # as the EPC bank has them
    Framing("a CRC", _ends_with_crc, slice(None, -4)),
)


def framing_of(values: Collection[str], *, pc_named: bool) -> Framing | None:
    """Return the framing of these values, which have one length, or None if they are bare.

    Most of the values must fit, because one value in a long list can fit by chance.
    """
    for framing in _CHECKED:
        if 2 * sum(map(framing.fits, islice(values, _SAMPLE))) > min(len(values), _SAMPLE):
            return framing
    framing = _NAMED_PC if pc_named else PC_ALONE
    return framing if all(map(framing.fits, values)) else None


def whole_replies(values: Collection[str]) -> bool:
    """Tell whether there are several values, and each has both a PC word and a right CRC.

    That cannot be chance, so even a value of 96 bits is then a shorter EPC with its framing.
    """
    return len(values) > 1 and any(
        all(len(value) % 4 == 0 and len(value) > 8 and framing.fits(value) for value in values)
        for framing in _CHECKED[:2]
    )


def unmistakable(epc: str) -> str:
    """Write an EPC so that a list reads it back unchanged: nearly always as hex, else as a URI."""
    if len(epc) == EPC_DIGITS:
        return epc
    number = epc.isdigit() and (epc[0] != "0" or binary_digits(epc))
    return raw_uri(epc) if number or framing_of([epc], pc_named=False) else epc


_DIGEST = re.compile(r"[0-9a-f]{32}|[0-9a-f]{40}|[0-9a-f]{56}|[0-9a-f]{64}|[0-9a-f]{96}")
_EPC_START = re.compile(r"2[c-f]|3|4[01]|e2|0000")  # GS1's headers, and factory EPCs
_MAC = re.compile(r"[0-9A-Fa-f]{2}(?:[:-][0-9A-Fa-f]{2}){5}")
_COUNTER_DIGITS = 2


def are_digests(texts: Collection[str]) -> bool:
    """Tell whether the values look like hashes, as md5sum or git prints them.

    Hashes start with all kinds of digits, whereas the EPCs of one list mostly start alike.
    """
    distinct = set(texts)
    starts = {text[:4] for text in distinct}
    return (
        len(distinct) > 1
        and 2 * len(starts) > len(distinct)
        and all(map(_DIGEST.fullmatch, distinct))
        and not all(map(_EPC_START.match, distinct))
    )


def is_mac_address(text: str) -> bool:
    return bool(_MAC.fullmatch(text))


def counter_stems(epcs: Iterable[str]) -> set[str]:
    """Return the 96-bit EPCs that start with zeros, without their last digits, which count up."""
    return {epc[:-_COUNTER_DIGITS] for epc in epcs if epc.startswith("0000")}


def lost_its_zeros(value: str, listed_stems: Collection[str]) -> bool:
    """Tell whether a short value, with zeros in front, would be a listed EPC or next to one."""
    short = len(value) < EPC_DIGITS and value[0] != "0"
    return short and value.zfill(EPC_DIGITS)[:-_COUNTER_DIGITS] in listed_stems


def is_cut_short(digits: str, earlier: Iterable[str]) -> bool:
    """Whether the last value of a file that stops in mid-line is only the start of an EPC.

    It is shorter than the `earlier` EPCs, which all have one length of 96 bits or more. It also
    starts as one of them does, or else it is not whole words and they have no leading zeros that
    it could have lost.
    """
    shapes = {(len(epc), epc[:4]) for epc in earlier}
    length, *other_lengths = {length for length, _ in shapes} or {0}
    if other_lengths or length < max(EPC_DIGITS, len(digits) + 1):
        return False
    starts = {start for _, start in shapes}
    return any(start.startswith(digits[:4]) for start in starts) or (
        len(digits) % 4 > 0 and not any(start.startswith("00") for start in starts)
    )


_CERTAIN = "="  # marks a candidate that is an EPC whatever the column holds
_TEXT = "x"  # marks one that was not written as a bare number
_MOST_DIGITS = MAX_EPC_BITS // 4 + 8  # with a PC word and a CRC
_PC_NAME = re.compile(r"(crc)?pc(and|plus|word)?epc.*|epc(with|incl)pc.*")
_TID = re.compile(r"E2[08C]|E0")  # ISO 15963's classes for EPCglobal and ISO makers
_CLOCK = re.compile(r"1[2-9]\d{14}|20\d\d[01]\d[0-3]\d*")  # microseconds, or a date
_IF_WHOLE = "if it is whole, write it as urn:epc:raw:BITS.xHEX"


class EpcColumn:
    """Reads the cells of the EPC column, in two passes.

    In the first pass, `usual` returns each 96-bit EPC. Any other cell goes to `candidate`, and to
    `reject` if it is no candidate. When the whole column has been seen, `settle` decides which
    candidates are EPCs, and `doubt` says why each of the others is not.
    """

    def __init__(self, layout: Layout, head: Sequence[Row], options: ReadOptions) -> None:
        name = name_key(cell_at(layout.header, layout.epc))
        self.warnings: list[str] = []
        self._options = options
        self._place = layout.describe(layout.epc)
        self._named = bool(options.epc_column or EPC_NAME.fullmatch(name))
        self._pc_named = bool(_PC_NAME.fullmatch(name))
        self._tids = [
            i
            for i, other in enumerate(map(name_key, layout.header))
            if i != layout.epc and "tid" in other and NOT_EPC_NAME.fullmatch(other)
        ]
        self._ragged = ""  # the longest hex value that is not whole words
        self._doubts: dict[str, str] = {}
        self._pc_warned = False
        rows = [cells for line, cells in head if line >= layout.first_line]
        texts = [text for cells in rows if (text := unwrap(cell_at(cells, layout.epc)))]
        other_hex = (cell.even_hex(text) or "" for text in texts if not cell.binary_digits(text))
        self._hex_lengths = set(map(len, other_hex))
        if any(map(self._binary_digits, texts)):
            self.warnings.append(f"read the 0s and 1s in {self._place} as binary.")
        self._base64 = name.endswith(("base64", "b64"))
        if self._named and not self._base64 and _is_base64(texts):
            self._base64 = True
            self.warnings.append(f"read the EPCs in {self._place} as base64.")
        if not self._named and texts and all(map(_TID.match, map(str.upper, texts))):
            self._warn_of_tids(layout, rows)
        self._digests = not self._named and are_digests(texts)
        self._punctuated = 2 * sum(":" in text or "-" in text for text in texts) > len(texts)
        self.usual: Callable[[str], str | None] = parse_epc
        replies = whole_replies({cell.even_hex(text) or "" for text in texts})
        if self._pc_named or self._base64 or replies:
            self.usual = lambda _: None

    def _warn_of_tids(self, layout: Layout, rows: Sequence[Sequence[str]]) -> None:
        for i in range(layout.width):
            values = [cell_at(row, i) for row in rows]
            if i != layout.epc and i not in self._tids and all(map(cell.resembles_epc, values)):
                self.warnings.append(
                    f"{self._place} may hold TIDs. If the EPCs are in {layout.describe(i)}, "
                    f"add --epc-column {i + 1}."
                )

    def _binary_digits(self, text: str) -> str | None:
        """Return a cell's 0s and 1s, unless other values of that length show that it is hex."""
        bits = cell.binary_digits(text)
        return bits if bits and len(bits) not in self._hex_lengths else None

    def candidate(self, text: str, cells: Sequence[str]) -> str | None:
        """Return a value for `settle` to judge, or None if the cell cannot be an EPC."""
        if self._base64 and (epc := cell.base64_epc(text)):
            return _CERTAIN + epc
        if bits := self._binary_digits(text):
            if len(bits) % 16:
                return None
            text = f"0x{int(bits, 2):0{len(bits) // 4}X}"
        digits = cell.even_hex(text)
        if digits is None:
            epc = cell.stated_epc(text) or self._epc_of_gs1_name(unwrap(text))
            return _CERTAIN + epc if epc else None
        if len(digits) % 4 or len(digits) > _MOST_DIGITS:
            return None
        if not self._punctuated and is_mac_address(unwrap(text)):
            self._doubts[digits] = f"this looks like a MAC address; {_IF_WHOLE}"
        for column in self._tids:
            tid = cell.hex_digits(cell_at(cells, column)) or ""
            if tid == digits:
                self._doubts[digits] = "this is the row's TID"
            elif len(tid) >= 16 and digits.endswith(tid) and is_epc(digits[: -len(tid)]):
                return _CERTAIN + digits[: -len(tid)]  # Impinj's FastID sends the TID after the EPC
        return _TEXT + digits if digits.isdigit() and unwrap(text) != digits else digits

    def _epc_of_gs1_name(self, text: str) -> str | None:
        filter_value, company_digits = self._options.filter_value, self._options.company_digits
        if company_digits and is_gs1_key(text):
            text = identity_of_key(text, company_digits)
        if not text.lower().startswith("urn:epc:id:"):
            return None
        if filter_value is None and not text.lower().startswith("urn:epc:id:gid:"):
            return None
        return epc_of_identity(text, filter_value or 0)

    def reject(self, text: str, line: int) -> str:
        """Say why a cell cannot be an EPC. Raise ListError if a spreadsheet has damaged it."""
        _refuse_damage(text, line)
        if bits := self._binary_digits(text):
            return f"{len(bits)} binary digits, not whole words; leading zeros may have been lost"
        text, options = unwrap(text), self._options
        if is_gs1_key(text) and (options.filter_value is None or not options.company_digits):
            return f"{KEY_LACKS}; give --company-digits and --filter-value"
        if text.lower().startswith("urn:epc:id:") and options.filter_value is None:
            return (
                "a pure identity URI lacks the EPC's filter bits; give them with --filter-value, "
                "which is 1 for most retail items"
            )
        digits = cell.even_hex(text) or ""
        if len(digits) % 4 and not digits.isalpha() and len(digits) > len(self._ragged):
            self._ragged = digits
        return cell.why_no_epc(text)

    def settle(self, values: Collection[str], usual: Collection[str]) -> dict[str, str]:
        """Return the EPC of each candidate that is one, given the column's `usual` 96-bit EPCs."""
        epcs = {value: value[1:] for value in values if value[0] == _CERTAIN}
        by_length: dict[int, list[str]] = {}
        for value in values:
            if value[0] != _CERTAIN:
                by_length.setdefault(len(digits := value.lstrip(_TEXT)), []).append(digits)
        framings = {n: framing_of(g, pc_named=self._pc_named) for n, g in by_length.items()}
        all_framed = not usual and all(framings.values())
        for length, group in sorted(by_length.items()):
            framing = framings[length]
            # Five bits can agree by chance, so a PC alone needs the column to bear it out.
            if framing is PC_ALONE and length != EPC_DIGITS + 4 and not all_framed:
                framing = None
            if framing:
                settled = self._settle_framed(group, framing)
            else:
                settled = self._settle_bare(group, values, usual)
            epcs |= settled
            epcs |= {_TEXT + value: epc for value, epc in settled.items() if value.isdigit()}
        return epcs

    def _settle_framed(self, group: Sequence[str], framing: Framing) -> dict[str, str]:
        """Take the framing off values of one length, and note those whose CRC is wrong."""
        if framing is PC_ALONE and not self._pc_warned:
            self._pc_warned, example = True, min(group)
            self.warnings.append(
                f"took the first word of values such as {example} for a PC word, as it counts the "
                f"words after it. If it is part of the EPC, write {raw_uri(example)}."
            )
        sound = {value: value[framing.epc] for value in group if framing.fits(value)}
        for value in set(group).difference(sound):
            self._doubts[value] = f"others of this length have {framing.what}, but this CRC is bad"
        return sound

    def _settle_bare(
        self, group: Sequence[str], values: Container[str], usual: Collection[str]
    ) -> dict[str, str]:
        """Accept unframed values of one length as EPCs, except those that may be other things."""
        length = len(group[0])
        doubt = None
        if not is_epc(group[0]):
            doubt = cell.why_no_epc(group[0])
        elif self._pc_named and length != EPC_DIGITS:
            doubt = "the first word is no PC word for an EPC of this length"
        elif self._ragged and length < max(EPC_DIGITS, len(self._ragged)):
            doubt = (
                f"some values, such as {quote(self._ragged)}, are not whole 16-bit words, so "
                "digits may have been lost from all; export them again with their zeros"
            )
        elif not self._named and all(map(_TID.match, group)):
            doubt = "this may be a TID; if it is an EPC, name its column with --epc-column"
        elif self._digests:
            doubt = "this may be a hash; if it is an EPC, name its column with --epc-column"
        if doubt:
            self._doubts |= dict.fromkeys(group, doubt)
            return {}
        # Hex of the same length shows that a value with no letter is hex too.
        starts = {value[:4] for value in group if not _is_number(value)}
        stems = counter_stems(usual) if length < EPC_DIGITS else set()
        for value in group:
            if _is_number(value) and _TEXT + value not in values:
                vouched = value[:4] in starts if _CLOCK.fullmatch(value) else bool(starts)
                if not vouched:
                    self._doubts[value] = (
                        f"{4 * length} bits with no letter may be a time, a number, or an EPC "
                        f"that lost its zeros; {_IF_WHOLE}"
                    )
            if lost_its_zeros(value, stems):
                self._doubts[value] = f"this looks like an EPC without its zeros; {_IF_WHOLE}"
        return {value: value for value in group if value not in self._doubts}

    def doubt(self, value: str, line: int) -> str:
        """Say why `settle` left a candidate out. Raise ListError if a spreadsheet damaged it."""
        _refuse_damage(value, line)
        return self._doubts[value.lstrip(_TEXT)]


def _is_number(digits: str) -> bool:
    """Tell whether the digits could be a decimal number. A 96-bit EPC would have up to 29."""
    return digits.isdigit() and digits[0] != "0" and len(digits) <= 29


def _is_base64(texts: Sequence[str]) -> bool:
    """Tell whether a column is base64: most values decode, and some are neither hex nor words."""
    coded = [text for text in texts if len(text) > 10 and cell.base64_epc(text)]
    unlike_hex = [text for text in coded if not cell.hex_digits(text)]
    return (
        2 * len(coded) > len(texts)
        and not any(len(text) >= EPC_DIGITS and cell.hex_digits(text) for text in texts)
        and any(text.startswith("AAAA") or _has_both_cases(text[1:]) for text in unlike_hex)
    )


def _has_both_cases(text: str) -> bool:
    return text != text.upper() and text != text.lower()


def _refuse_damage(text: str, line: int) -> None:
    if damage := cell.spreadsheet_damage(text):
        raise ListError(
            f"{damage}. Export the list again, and format or import the EPC column as text; "
            "if the EPCs are in another column, name it with --epc-column. "
            "If the EPC is really this short, write 0x before it.",
            line,
        )
