"""Each fault is one edit of the polling example, and `#!` marks the line to name."""

from pathlib import Path

import pytest

from tests.reader.protocols.outside.examples import edited
from tests.shelves import tag_list, write_list
from tools import api

IMPORT = "from optc import Fairness, Protocol, Status, UserFrame, Wait, number_field"
CLASS = 'class Poll(UserFrame, code=0xE080, reply="Report"):'
FIELD = "epc: int = number_field(96)"
CHOOSE = "survey.choose(category, drawn)"
POLL = "reply = yield Poll(address(epc))"
RECORD = "if survey.record(epc, reply) is Status.ANSWERED and survey.first_answer:"
REPORT = "return self.memory.report()"
DECLARE = 'Protocol("polling", Fairness.UNIFORM, reader, tag=Tag, frames=[Poll])'
AT_READER = "def reader(survey):", "def reader(survey): #!"
AT_RECEIVE = "def receive(self, frame):", "def receive(self, frame): #!"
HASTY = "frames=[Poll]", "frames=[Poll], step_seconds=0.2"


def declaring(old, new):
    return DECLARE, DECLARE.replace(old, new) + " #!"


def another(name, code):
    return declaring("[Poll]", f"[Poll, type({name!r}, (UserFrame,), {{}}, code={code})]")


FAULTS = [
    ("not valid Python", CHOOSE, "survey.choose(category drawn) #!"),
    ("ModuleNotFoundError: No module named 'nowhere'", IMPORT, "import nowhere #!"),
    ("ImportError: cannot import name 'Field'", IMPORT, "from optc import Field #!"),
    ("raised SystemExit", IMPORT, "raise SystemExit(0) #!"),
    ("must set PROTOCOL = Protocol", f"PROTOCOL = {DECLARE}", f"protocol = {DECLARE} #!"),
    ("must set PROTOCOL = Protocol", DECLARE, "reader #!"),
    ("missing 1 required positional argument: 'reader'", *declaring("reader, ", "")),
    ("belongs to a built-in protocol", *declaring("polling", "opt-c")),
    ("name is up to 40 letters", *declaring("polling", "=1+1")),
    ("fairness must be one of uniform", *declaring("Fairness.UNIFORM", "'fair'")),
    ("step_seconds must be above 0", *declaring("Tag,", "Tag, step_seconds=0,")),
    ("must be a generator function", *declaring("reader", "lambda survey: None")),
    ("a class with a method receive", *declaring("Tag", "object")),
    ("subclasses of UserFrame", *declaring("[Poll]", "Poll")),
    ("Poll and Other have one code", *another("Other", 0xE080)),
    ("already a frame named Select", *another("Select", 0xE081)),
    ("code=0xE001; a frame's code must be", CLASS, CLASS.replace("E080", "E001") + " #!"),
    ("belong to Gen2 or to optc", CLASS, CLASS.replace("E080", "C200") + " #!"),
    ("code=None", CLASS, "class Poll(UserFrame): #!"),
    ("reply is a name", CLASS, CLASS.replace('"Report"', "True") + " #!"),
    ("must be a number_field", FIELD, "epc: int", CLASS, CLASS + " #!"),
    ("may not define bits_of_kind", FIELD, "bits_of_kind = 0", CLASS, CLASS + " #!"),
    ("bits wide, not 0", FIELD, "epc: int = number_field(0) #!"),
    ("epc must be a whole number from 0 to 2**96 - 1", POLL, "reply = yield Poll(1 << 96) #!"),
    ("2**96 - 1, not -1", POLL, "reply = yield Poll(-1) #!"),
    ("2**96 - 1, not '30AB'", POLL, "reply = yield Poll('30AB') #!"),
    ("already use the name Collision", CLASS, CLASS.replace("Report", "Collision") + " #!"),
    ("the reader side raised ZeroDivisionError", CHOOSE, "1 / 0 #!"),
    ("the reader side raised TypeError", "def reader(survey):", "def reader(): #!"),
    ("the tag side raised KeyError", REPORT, "return {}[1] #!"),
    ("the tag side raised ValueError", "address(memory.epc)", "int('x') #!"),
    ("must return Bits or None, not str", REPORT, "return '01'", *AT_RECEIVE),
    ("a reply is 1 to 131,072 bits, not 0", REPORT, REPORT + "[:0]", *AT_RECEIVE),
    ("is not in 'c1'", CHOOSE, "survey.choose(category, survey.tag_list.epcs[-c:]) #!"),
    ("must hold c = 5 tags, not 6", CHOOSE, "survey.choose(category, category.epcs[:6]) #!"),
    ("must hold c = 5 tags, not 4", CHOOSE, "survey.choose(category, drawn[1:]) #!"),
    ("no tag twice", CHOOSE, "survey.choose(category, [drawn[0]] * c) #!"),
    ("already has one", CHOOSE, f"{CHOOSE}; {CHOOSE} #!"),
    ("a category from survey.tasks", CHOOSE, "survey.choose('c1', drawn) #!"),
    ("'c2' has none", "in survey.tasks:", "in survey.tasks[:1]:", *AT_READER),
    ("a tag that choose", CHOOSE, "pass", RECORD, RECORD + " #!"),
    ("never came", RECORD, "if survey.record(epc, reply._replace()): #!"),
    ("each only once", RECORD, "if [survey.record(each, reply) for each in drawn]: #!"),
    ("must return hex digits", RECORD, "if survey.record(epc, reply, len): #!"),
    ("`frames`, not str", POLL, "reply = yield '0000' #!"),
    (
        "`frames`, not int",
        POLL,
        "yield from part()",
        "def reader",
        "def part(): yield 0 #!\ndef reader",
    ),
    ("not the class Poll", POLL, "reply = yield Poll #!"),
    ("`frames`, not Poll", POLL, POLL + " #!", "tag=Tag, frames=[Poll]", ""),
    ("must end, but it sent 1,280 frames", POLL, "while True: yield Poll(0) #!"),
    ("the reader side was stopped here after 0.2 s", CHOOSE, "while True: c += 1 #!", *HASTY),
    ("the tag side was stopped here after 0.2 s", REPORT, "while True: self.epc += 1 #!", *HASTY),
]


@pytest.fixture
def tags(tmp_path):
    return write_list(tmp_path / "tags.csv", tag_list(8, 6))


@pytest.mark.parametrize("fault", FAULTS, ids=lambda fault: fault[0])
def test_a_fault_is_named_with_its_file_line_and_rule(tags, tmp_path, fault):
    rule, *changes = fault
    path = edited(tmp_path / "mine.py", *changes)
    [line] = [n for n, text in enumerate(Path(path).read_text().split("\n"), 1) if "#!" in text]
    with pytest.raises(api.ProtocolError) as raised:
        api.sample(tags, api.SurveyOptions(protocol=path), seed=1)
    assert str(raised.value).startswith(f"{path}, line {line}: ")
    assert rule in str(raised.value)


@pytest.mark.parametrize("command", ["sample", "compare"])
def test_the_command_stops_with_status_2(optc, tags, tmp_path, command):
    run = optc(command, tags, "--protocol", edited(tmp_path / "mine.py", REPORT, "1 / 0"))
    assert (run.status, run.out) == (2, "")
    assert "mine.py, line " in run.err


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "there is no such file"),
        (b"", "must set PROTOCOL"),
        ("x = 1".encode("utf-16"), "save it again as UTF-8"),
        (b"x = '\xe9'", "not valid Python"),
        (b"#" * (2 << 20), "longer than the limit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_is_no_program(tags, tmp_path, content, message):
    if content is not None:
        (tmp_path / "mine.py").write_bytes(content)
    with pytest.raises(api.ProtocolError, match=f"mine.py.*{message}"):
        api.compare(tags, protocols=["opt-c", tmp_path / "mine.py"])


@pytest.mark.parametrize(
    ("warning", "changes"),
    [
        ("has frames of its own but no `tag`", ("tag=Tag, ", "")),
        ("if polling has a format of its own, give it `read`", (REPORT, REPORT + "[1:]")),
        ("tags answered Poll, which names no `reply`", (', reply="Report"', "")),
    ],
)
def test_a_slip_that_breaks_no_rule_gets_a_warning(tags, tmp_path, warning, changes):
    options = api.SurveyOptions(protocol=edited(tmp_path / "mine.py", *changes))
    warnings = " ".join(api.sample(tags, options, seed=1).warnings)
    assert warning in warnings
    assert ("no tag was heard" in warnings) == ("`tag`" in warning)


def test_a_protocol_that_asks_no_tag_twice_is_said_to_mistake_lost_frames(tags, tmp_path):
    def warnings(*changes, loss=0.4, **options):
        options = api.SurveyOptions(protocol=edited(tmp_path / "mine.py", *changes), **options)
        return api.sample(tags, options, seed=1, shelf=api.Shelf(loss=loss)).warnings

    assert "a lost frame counts as a missing tag" in warnings()[0]
    assert warnings(loss=0) == warnings(recovery=False) == ()
    assert warnings(POLL, f"survey.record(epc, (yield Poll(address(epc)))); {POLL}") == ()


def test_two_files_may_not_share_a_protocols_name(tags, tmp_path):
    with pytest.raises(api.InputError, match=r"a\.py and .*b\.py are both named polling"):
        api.compare(tags, protocols=[edited(tmp_path / "a.py"), edited(tmp_path / "b.py")])


def test_a_file_saved_on_windows_loads(tags, tmp_path):
    path = Path(edited(tmp_path / "My Protocol.PY"))
    path.write_bytes(path.read_text().replace("\n", "\r\n").encode("utf-8-sig"))
    assert api.sample(tags, api.SurveyOptions(protocol=path)).complete
