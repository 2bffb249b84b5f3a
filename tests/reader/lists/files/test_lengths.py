"""EPCs of every length are read, and what only looks like one is not."""

import hashlib
import random

import pytest

from reader.lists.files.table.epc_column import unmistakable
from tests.reader.lists.files.samples import TID, A, B, groups
from wire.errors import InputError

LONG = A + "0000ABCD"


def column(*values, name="epc"):
    return "\n".join([name, *values]) + "\n"


def crc(digits):
    """Gen2's annex F, bit by bit."""
    register = 0xFFFF
    for bit in f"{int(digits, 16):0{4 * len(digits)}b}":
        register = (register << 1 & 0xFFFF) ^ (0x1021 if register >> 15 != int(bit) else 0)
    return f"{register ^ 0xFFFF:04X}"


def test_every_whole_number_of_words_is_read_in_the_files_order(read):
    rng = random.Random(1)
    epcs = [f"A{rng.getrandbits(16 * words - 4):0{4 * words - 1}X}" for words in range(1, 32)]
    rng.shuffle(epcs)
    tag_list = read(column(*epcs, "AB" * 64))
    assert list(tag_list.epcs) == epcs
    assert [row.reason for row in tag_list.skipped] == ["512 bits, over 496: 128 hex digits"]


@pytest.mark.parametrize("epc", [LONG, "00A1B2C3D4E5F607"])
@pytest.mark.parametrize(
    "template",
    [
        "{}",
        "1744748056184199;{};-50",
        "EPC: {} RSSI: -5",
        "epc={} (new)",
        "tag [{}]",
        "{} -50 1",
        '["{}"]',
    ],
)
def test_other_lengths_need_no_header(read, template, epc):
    assert read(template.format(epc)).epcs == (epc,)


def test_one_epc_may_begin_with_another(read):
    epcs = (A[:16], A, A + "FFFF", LONG)
    assert read(column(*epcs)).epcs == epcs


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        (["1744748056184199"], "a time"),
        (["20310105120000123456"], "a time"),
        (["2031-01-05 12:00"], "not an EPC"),
        (["09:15"], "not an EPC"),
        (["550e8400-e29b-41d4-a716-446655440000"], "not an EPC"),
        (["A1B2C3D4", "A101907"], "lost from all"),
        (["AB12"], "without its zeros"),
    ],
)
def test_what_may_be_something_else_is_skipped_with_the_reason(read, values, cause):
    padded = "AB12".zfill(24)
    tag_list = read(column(padded, *values))
    assert tag_list.epcs == (padded,)
    assert cause in tag_list.skipped[0].reason


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (column(A, "12345678"), "line 3: 12345678.*leading zeros.*0x"),
        ("12:00,e2001d8712171320c120\n12:01,e2001d871271320b9f", "not whole 16-bit words"),
        (f"1,{TID[:16]}\n", "may be a TID"),
        (f"epc,tid\n{TID[:16]},{TID[:16]}", "the row's TID"),
        (f"name,md5\nx,{LONG}", "no column holds"),
        (f"old,new\n{LONG},{B}0000ABCD", "both.*--epc-column"),
        (f"epc,category\n{LONG},a\n{LONG},b", "line 3.*'b'.*'a'"),
        (column("4000" + A, name="PC+EPC"), "no PC word"),
        ("GTIN,Serial\n80614141123458,6789", "GTINs.*company prefix.*filter value"),
        ('[{"gtin": "80614141123458", "serial": 6789}]', "GTINs.*company prefix"),
        (column("urn:epc:id:sgtin:0614141.812345.6789"), "--filter-value"),
        (column("(01)80614141123458(21)6789"), "--company-digits and --filter-value"),
    ],
)
def test_an_ambiguous_file_is_refused_with_the_reason(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_value_with_no_letter_is_an_epc_if_something_shows_that_it_is_hex(read):
    assert read(column("1000000A", "10000010")).epcs == ("1000000A", "10000010")
    assert read(column("0x1234", "00000001")).epcs == ("1234", "00000001")


def test_a_fault_in_a_longer_tags_row_does_not_stop_a_list_of_96_bit_tags(read):
    tag_list = read(f"epc,category,c,info\n{A},a,1,\n{LONG},a,2,\n{B}0000ABCD,a,1,xyz\n")
    assert groups(tag_list) == {"a": [A]}
    assert [row.line for row in tag_list.skipped] == [3, 4]


def test_a_column_that_may_hold_tids_beside_longer_epcs_is_a_warning(read):
    assert "--epc-column 1" in read(f"{LONG},{TID}").warnings[0]


def test_the_crc_is_that_of_the_standard(read):
    # Table F.2 of Gen2: the StoredCRC of this PC and EPC.
    epc = "111122223333444455556666"
    assert crc("3000" + epc) == "1835"
    assert read(column(f"3000{epc}1835")).epcs == (epc,)


@pytest.mark.parametrize(
    "template", ["{pc}{epc}", "{pc}-{epc}-{crc}", "{pc}{epc}{crc}", "{crc}{pc}{epc}", "{epc}{crc}"]
)
def test_a_pc_word_and_a_crc_are_taken_off(read, template):
    tags = {A: "3000", B: "3400", LONG: "4000"}
    values = [template.format(pc=pc, epc=epc, crc=crc(pc + epc)) for epc, pc in tags.items()]
    assert read(column(*values)).epcs == (A, B, LONG)


def test_a_read_with_a_bad_crc_is_no_longer_epc(read):
    tag_list = read(column(*(f"3000{epc}{crc('3000' + epc)}" for epc in (A, B)), f"3000{TID}0000"))
    assert tag_list.epcs == (A, B)
    assert "CRC is bad" in tag_list.skipped[0].reason


def test_a_column_named_for_the_pc_may_hold_96_bits_with_it(read):
    assert read(column("2800" + A[:20], name="PC+EPC")).epcs == (A[:20],)


def test_a_first_word_that_fits_by_chance_stays(read):
    assert read(column(A, "3800" + A + "ABCD")).epcs == (A, "3800" + A + "ABCD")


@pytest.mark.parametrize("epc", ["1234", "1744748056184199", "3000" + A, A + crc("3000" + A), LONG])
def test_any_epc_can_be_written_so_that_it_reads_back(read, epc):
    assert read(column(unmistakable(epc))).epcs == (epc,)


@pytest.mark.parametrize(
    ("value", "epc"),  # GS1's Tag Data Standard, annex E
    [
        ("urn:epc:id:sgtin:0614141.812345.6789", "3074257BF7194E4000001A85"),
        ("urn:epc:id:sscc:0614141.1234567890", "3174257BF4499602D2000000"),
        ("urn:epc:id:sgtin:0614141.712345.32a%2Fb", "3674257BF6B7A659B2C2BF1" + "0" * 29),
        ("urn:epc:tag:sgtin-198:3.0614141.712345.32a%2Fb", "3674257BF6B7A659B2C2BF1" + "0" * 29),
        ("https://id.gs1.org/01/80614141123458/21/6789", "3074257BF7194E4000001A85"),
        ("https://example.com/00/106141412345678908", "3174257BF4499602D2000000"),
        ("(01)80614141123458(21)6789", "3074257BF7194E4000001A85"),
    ],
)
def test_identities_become_epcs_once_the_user_gives_what_they_lack(read, value, epc):
    assert read(column(value), filter_value=3, company_digits=7).epcs == (epc,)


def test_a_serial_that_96_bits_would_change_gets_the_longer_coding(read):
    uris = [f"urn:epc:id:sgtin:0614141.812345.{serial}" for serial in ("07", 2**38)]
    assert [len(epc) for epc in read(column(*uris), filter_value=1).epcs] == [52, 52]


def test_a_filter_value_has_three_bits(read):
    with pytest.raises(InputError, match="--filter-value must be from 0 to 7"):
        read(A, filter_value=8)


def test_a_tid_sent_after_the_epc_is_taken_off(read):
    assert read(f"epc,tid\n{A}{TID},{TID}").epcs == (A,)


def test_tags_that_wait_for_the_whole_column_count_towards_the_limit(read, monkeypatch):
    monkeypatch.setattr("reader.lists.files.table.rows.MAX_TAGS", 2)
    with pytest.raises(InputError, match="line 4: there are more tags"):
        read(column("00A1", "00A2", "00A3"))


def test_the_neighbours_of_a_listed_epc_without_their_zeros_are_no_tags(read):
    padded = "1A84".zfill(24)
    tag_list = read(column(padded, "1A85", "1AFF", "BEEF"))
    assert tag_list.epcs == (padded, "BEEF")
    assert all("without its zeros" in row.reason for row in tag_list.skipped)


def test_a_mac_address_is_no_tag_unless_the_epcs_are_written_so_too(read):
    mac = "00:16:25:1A:2B:3C"
    assert "MAC address" in read(column(A, B, mac)).skipped[0].reason
    in_pairs = ":".join(A[i : i + 2] for i in range(0, 24, 2))
    assert read(column(in_pairs, mac)).epcs == (A, "0016251A2B3C")


@pytest.mark.parametrize("name", ["md5", "sha1", "sha256"])
@pytest.mark.parametrize("template", ["{}  photo.jpg", "commit {}", "{}"])
def test_hashes_are_tags_only_in_a_column_that_is_named(read, name, template):
    digests = [hashlib.new(name, bytes([n])).hexdigest() for n in range(3)]
    with pytest.raises(InputError, match="may be a hash"):
        read("\n".join(map(template.format, digests)))
    assert read(column(*digests)).epcs == tuple(map(str.upper, digests))


def test_long_epcs_in_lower_case_are_no_hashes(read):
    assert read(f"{LONG}\n{B}0000ABCD".lower()).epcs == (LONG, B + "0000ABCD")


@pytest.mark.parametrize("others", [["300833B2DDD90141"], [A, LONG]])
def test_a_64_bit_epc_with_its_pc_word_and_crc_is_not_one_of_96_bits(read, others):
    epcs = ["300833B2DDD90140", *others]
    replies = [f"{len(epc) // 4 << 11:04X}{epc}" for epc in epcs]
    assert read(column(*(reply + crc(reply) for reply in replies))).epcs == tuple(epcs)


def test_one_warning_tells_of_pc_words_before_epcs_of_any_length(read):
    tag_list = read(column("3000" + A, "4000" + LONG))
    assert (tag_list.epcs, len(tag_list.warnings)) == ((A, LONG), 1)
