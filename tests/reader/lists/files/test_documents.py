"""JSON, XML and what programs print, in the layouts of readers and back offices."""

import base64
import json
import random
from contextlib import suppress

import pytest

from tests.reader.lists.files.samples import TID, A, B, C, groups
from wire.errors import InputError

EPCS = (A, B, C)
ITEM = "urn:epc:id:sgtin:0614141.812345.6789"  # A, with filter 1
PALLET, PALLET_EPC = "urn:epc:id:sscc:0614141.1234567890", "3134257BF4499602D2000000"
PLACE = "urn:epc:id:sgln:0614141.00777.0"
STATUS = {"eventType": "inventoryStatus", "inventoryStatusEvent": {"inventoryStatus": "running"}}


def coded(epc):
    return base64.urlsafe_b64encode(bytes.fromhex(epc)).decode()


def each(template, between="\n"):
    return between.join(template.replace("@", epc) for epc in EPCS)


def r700(epc, **more):
    event = {"epc": coded(epc), "tid": coded(TID), "antennaPort": 1, **more}
    return {"timestamp": "2031-01-05T10:00:00Z", "tagInventoryEvent": event}


EVENTS = [STATUS, r700(A, epcHex=A), r700(B), STATUS, r700(C)]
ZEBRA = [{"data": {"format": "epc", "idHex": e.lower(), "TID": TID}, "type": "X"} for e in EPCS]
DOCUMENTS = {
    "r700 lines": "\n".join(map(json.dumps, EVENTS)),
    "r700 webhook": json.dumps(EVENTS),
    "r700 run together": "".join(map(json.dumps, EVENTS)),
    "r700 pretty": "\n".join(json.dumps(event, indent=2) for event in EVENTS),
    "server events": ": hi\n" + "".join(f"id: 1\ndata: {json.dumps(e)}\n\n" for e in EVENTS),
    "mqtt": "\n".join(f"shop/door {json.dumps(event)}" for event in EVENTS),
    "logged": "\n".join(f"[10:00:01] INFO {json.dumps(event)}" for event in ZEBRA),
    "zebra": json.dumps(ZEBRA, indent=1),
    "nested": json.dumps(
        {"info": "x", "id": "AB" * 16, "in": {"tags": [{"EPC": e} for e in EPCS]}}
    ),
    "bare list": json.dumps(EPCS),
    "named list": json.dumps({"tags": EPCS, "filter": {"epc": TID}}),
    "unknown key": json.dumps([{"code": epc, "at": 1744748056184199} for epc in EPCS]),
    "keyed by epc": json.dumps({epc: {"rssi": -50} for epc in EPCS}),
    "wrapped": json.dumps([{"epc": {"hex": epc, "bits": 96}} for epc in EPCS]),
    "rows": json.dumps([["n", "epc"], *([1, epc] for epc in EPCS)]),
    "base64 key": json.dumps([{"epcBase64": coded(epc)} for epc in EPCS]),
    "base64 column": "n,epc_base64\n" + "".join(f"1,{coded(epc)}\n" for epc in EPCS),
    "llrp": each(
        '<?xml version="1.0"?>\n<RO_ACCESS_REPORT xmlns="urn:llrp"><TagReportData><EPC_96>'
        "<EPC>@</EPC></EPC_96><Seen>1744748056184199</Seen></TagReportData></RO_ACCESS_REPORT>"
    ),
    "counted": "<r>" + each('<EPCData><EPC Count="96">@</EPC></EPCData>') + "</r>",
    "attributes": "<!DOCTYPE r SYSTEM 'absent.dtd'><r>"
    + each(f'<t epc="@" tid="{TID}"/>')
    + "</r>",
    "objects": "[" + each("EPC(b'@')", ", ") + "]",
    "an object a line": each("EPC(b'@')"),
    "keywords": "Read: [" + each("Tag(epc='@', rssi=-5)", ", ") + "]",
    "tuples": "[" + each("(b'@', -50)", ",\n ") + "]",
    "a tuple a line": each("(b'@', -50)"),
    "objects with no list": each("EPC(b'@')", ", "),
    "angle brackets": each("<Tag epc='@' rssi=-5>"),
    "byte arrays": json.dumps([{"epc": list(bytes.fromhex(epc))} for epc in EPCS]),
    "dicts": each("{'EPC-96': b'@', 'Seen': (1,), 'ok': True}"),
    "raw bytes": "\n".join(repr({"epc": bytearray.fromhex(epc)}) for epc in EPCS),
    "raw bytes in a log": "\n".join(f"ant=1 epc={bytes.fromhex(epc)}" for epc in EPCS),
    "bytes in brackets": "\n".join(f"rssi[-5] epc[{bytes.fromhex(e).hex(' ')} ]" for e in EPCS),
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("name", DOCUMENTS)
def test_every_layout_gives_its_tags(read, name, encoding):
    tag_list = read(DOCUMENTS[name].encode(encoding))
    assert (tag_list.epcs, tag_list.warnings) == (EPCS, ())


def test_base64_that_nothing_names_is_read_aloud(read):
    epcs = (A, "0" * 23 + "1")  # the second is AAAAAAAAAAAAAAAB, which is hex too
    tag_list = read("epc\n" + "\n".join(map(coded, epcs)))
    assert tag_list.epcs == epcs
    assert "base64" in tag_list.warnings[0]


def test_a_tag_has_the_fields_of_what_encloses_it(read):
    shelves = [{"category": "milk", "epcs": [A, C]}, {"category": "rye", "epcs": [B]}]
    assert groups(read(json.dumps(shelves))) == {"milk": [A, C], "rye": [B]}
    tags = [{"old": A, "new": B, "product": {"name": "milk"}}]
    assert groups(read(json.dumps(tags), epc_column="new", category="name")) == {"milk": [B]}


EPCIS = [
    json.dumps(
        {
            "@context": ["https://ref.gs1.org/standards/epcis/epcis-context.jsonld"],
            "epcisBody": {
                "eventList": [
                    {
                        "parentID": PALLET,
                        "childEPCs": [ITEM],
                        "childQuantityList": [{"epcClass": "urn:epc:idpat:sgtin:0614141.1.*"}],
                        "readPoint": {"id": PLACE},
                        "sourceList": [{"source": PLACE}],
                    }
                ]
            },
        }
    ),
    f"""<e:EPCISDocument xmlns:e="urn:epcglobal:epcis:xsd:1"><EPCISBody><EventList>
    <AggregationEvent><parentID>{PALLET}</parentID><childEPCs><epc>{ITEM}</epc></childEPCs>
    <readPoint><id>{PLACE}</id></readPoint></AggregationEvent>
    <ObjectEvent><epcList/><bizLocation><id>{PLACE}</id></bizLocation></ObjectEvent>
    </EventList></EPCISBody></e:EPCISDocument>""",
]


@pytest.mark.parametrize("document", EPCIS, ids=["json-ld", "xml"])
def test_epcis_gives_its_objects_and_not_its_places(read, document):
    tag_list = read(document, filter_value=1)
    assert (tag_list.epcs, tag_list.warnings) == ((PALLET_EPC, A), ())
    with pytest.raises(InputError, match="--filter-value"):
        read(document)


def test_skipped_values_have_their_lines(read):
    assert read(json.dumps({"tags": [A, "oops", B]}, indent=1)).skipped[0].line == 4
    assert read(f"<r>\n<epc>{A}</epc>\n<epc>oops</epc></r>").skipped[0].line == 3
    stream = read(f'{{"epc": "{A}"}}\ntimeout\n{{"epc": "{B}", "rs\n{{"epc": "3034')
    assert (stream.epcs, [row.line for row in stream.skipped]) == ((A, B), [2, 4])


def test_xml_is_read_in_the_encoding_that_it_declares(read):
    xml = f'<?xml version="1.0" encoding="koi8-r"?><t epc="{A}" category="Сыр"/>'
    assert groups(read(xml.encode("koi8-r"))) == {"Сыр": [A]}


REFUSALS = {
    "entities": f'<!DOCTYPE r [<!ENTITY a "{A}">]><r><epc>&a;</epc></r>',
    "declares entities": '<!DOCTYPE r [<!ENTITY a SYSTEM "other.txt">]><r><epc>&a;</epc></r>',
    "line 2: this XML is damaged": f"<r><epc>{A}</epc>\n<epc>",
    "line 1: this JSON is damaged": f'[{{"epc": "{A}"}}, {{"ep',
    "JSON is damaged or cut": f'{{"tags": [{{"epc": "{A}"}}, {{"epc": "{B}"}}, {{"ep',
    "nested more deeply": "[" * 100_000,
    "limit of 64 levels": '{"a":' * 70 + "1" + "}" * 70,
    "more deeply": "<a>" * 100_000,
    "more keys": json.dumps({"epc": A, **{f"k{i}": 1 for i in range(1000)}}),
    "both.*'item 1'.*'item 2'": repr((A, TID, -50)),
    "no key or element": json.dumps(STATUS),
    "both.*'tag_a'.*'tag_b'": json.dumps({"tag_a": A, "tag_b": B}),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_a_bad_document_is_refused_with_the_cause(read, message):
    with pytest.raises(InputError, match=message):
        read(REFUSALS[message])


@pytest.mark.parametrize(
    ("limit", "name"),
    [
        ("json_text.MAX_DOCUMENT_CHARS", "zebra"),
        ("xml_text.MAX_DOCUMENT_CHARS", "llrp"),
        ("trees.MAX_DOCUMENT_CELLS", "zebra"),
    ],
)
def test_the_size_of_a_document_is_limited(read, monkeypatch, limit, name):
    monkeypatch.setattr(f"reader.lists.files.formats.{limit}", 5)
    with pytest.raises(InputError, match="than the limit"):
        read(DOCUMENTS[name])


PIECES = [*"{}[]<>()\"',:=/\\\n\0& ", "\\ud800", "null", "epc", A[:8], "data:", "3000", "\x1b", "²"]


@pytest.mark.parametrize("seed", range(3))
def test_a_mangled_document_is_read_or_refused(read, seed):
    rng = random.Random(seed)
    for _ in range(400):
        text = rng.choice([*DOCUMENTS.values(), *EPCIS])
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(len(text) + 1)
            text = text[:at] + rng.choice([*PIECES, ""]) + text[at + rng.choice([0, 1, 4, 30]) :]
        with suppress(InputError):
            tag_list = read(text, filter_value=1)
            assert tag_list.epcs
            assert all(warning.isprintable() for warning in tag_list.warnings)


def members(tag_list):
    return {category.name: category.epcs for category in tag_list.categories}


@pytest.mark.parametrize("key", ["payload", "Body"])
def test_events_that_a_broker_recorded_as_strings_are_unpacked(read, key):
    lines = (json.dumps({"topic": "dock/1", key: json.dumps(event)}) for event in EVENTS)
    assert read("\n".join(lines)).epcs == EPCS


@pytest.mark.parametrize("shape", [list, lambda values: dict(enumerate(values))])
def test_a_table_written_column_by_column_keeps_its_categories(read, shape):
    table = {"EPC": shape(EPCS), "tid": shape([TID] * 3), "category": shape(["a", "a", "b"])}
    assert members(read(json.dumps(table))) == {"a": (A, B), "b": (C,)}


def test_lists_of_tags_under_names_are_all_read_and_the_names_are_a_column(read):
    text = json.dumps({"milk": [A, B], "tea": [C]})
    assert read(text).epcs == EPCS
    assert members(read(text, category="key")) == {"milk": (A, B), "tea": (C,)}


def test_a_consoles_colour_codes_are_passed_over(read):
    assert read(each("\x1b[0;32mI (1230) rfid: EPC: @\x1b[0m")).epcs == EPCS


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('<d xmlns:office="urn:oasis:names:tc:opendocument:xmlns:office:1.0"/>', "as .ods"),
        ("036000291452,1\n036000291452,2\n", "lists GTINs"),
        ("036000291453,1\n036000291453,2\n", "no column holds"),
        (json.dumps({"epcList": [ITEM, PALLET]}), r": line 1 \(a pure identity"),
    ],
)
def test_a_refusal_says_what_the_file_is(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)
