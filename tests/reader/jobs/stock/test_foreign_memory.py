"""`provision` says when it would overwrite what somebody else has stored."""

import pytest

from tools.api import Category, Shelf, TagList, provision

EPC = "3034257BF7194E4000001A85"
LISTED = TagList((Category("milk", 1, (EPC,)), Category("tea", 2, ("AB" * 12,))), (EPC, "AB" * 12))


@pytest.mark.parametrize(
    ("word", "id_address", "foreign"),
    [(0x8901, 0, True), (0xFFFF, 0, False), (2, 0, False), (1, 0, False), (0x8901, 7, False)],
)
def test_words_that_are_neither_blank_nor_ours(word, id_address, foreign):
    field = TagList.of(Category("theirs", word, (EPC,)), Category("y", 500, ("CD" * 12,)))
    shelf = Shelf(field=field, user_words=8)
    changes = provision(LISTED, confirm=lambda _: False, shelf=shelf, id_address=id_address)
    assert [tag.epc for tag in changes.foreign] == [EPC] * foreign


def test_it_is_said_before_the_question(optc, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.stdin.readline", lambda: "n", raising=False)
    (tmp_path / "list.csv").write_text(f"epc,category\n{EPC},milk\n")
    (tmp_path / "field.csv").write_text(f"epc,category,category_id\n{EPC},gs1,{0x8901}\n")
    status, _, errors = optc("provision", "list.csv", "--field", "field.csv")
    assert status == 1
    assert errors.index(f"{EPC} has 8901") < errors.index("Write to 1 tag?")
