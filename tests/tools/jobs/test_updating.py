"""`inventory --update` and `--products`: the list is the user's file."""

import csv
import os
from dataclasses import replace
from pathlib import Path

import openpyxl
import pytest

import optc as library
from tests.shop import GTINS, epc, tags_of, write_shelf

MILK, EGGS, RICE = (tags_of(product, range(3)) for product in range(3))


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def update(optc):
    def run(there, *more, name="list.csv"):
        shelf = write_shelf("shelf.csv", there)
        return optc("inventory", "--update", name, "--field", shelf, "--seed", 1, *more)

    return run


def ids(name="list.csv"):
    return {each.name: each.id for each in library.read_tag_list(name).categories}


def test_no_id_moves_when_a_product_that_sorts_first_arrives(update):
    write_shelf("list.csv", RICE + EGGS)
    before = ids()
    assert before == {GTINS[2]: 1, GTINS[1]: 2}
    [done] = update([*MILK, *EGGS, *RICE, epc(1, 99)], "--json").objects
    assert (done["added"], done["new_categories"]) == ([*MILK, epc(1, 99)], [GTINS[0]])
    assert ids() == before | {GTINS[0]: 3}
    listed = library.read_tag_list("list.csv")
    assert listed.epcs == (*RICE, *EGGS, *MILK, epc(1, 99))
    assert listed.category_by_epc()[epc(1, 99)].id == 2


@pytest.mark.parametrize(
    ("separator", "encoding", "line_end"),
    [
        (",", "utf-8", "\n"),
        (";", "cp1252", "\r\n"),
        ("\t", "utf-16", "\r\n"),
        (",", "utf-8-sig", "\n"),
    ],
)
def test_the_users_own_form_columns_and_order_survive(update, separator, encoding, line_end):
    rows = [
        ["Stock of aisle 4"],
        ["price", "EPC", "Category", "note"],
        ["-1.5", EGGS[0].lower(), "Œufs frais", f'6{separator} "large"'],
        ["2", MILK[0], "Crème", "=A1"],
    ]
    with open("list.csv", "w", encoding=encoding, newline="") as stream:
        csv.writer(stream, delimiter=separator, lineterminator=line_end).writerows(rows)
    assert update([EGGS[0], *MILK[:2]]).status == 0
    text = Path("list.csv").read_bytes().decode(encoding)
    assert text.count(line_end) == 5
    assert list(csv.reader(text.splitlines(), delimiter=separator)) == [
        rows[0],
        [*rows[1], "category_id", "missed_updates"],
        [*rows[2], "1", ""],
        [*rows[3], "2", ""],
        ["", MILK[1], "Crème", "", "2", ""],
    ]


def test_a_tag_is_retired_after_three_misses_in_a_row_and_its_id_is_kept(update):
    Path("list.csv").write_text(f'epc,category\n{MILK[0]},milk\n{EGGS[0]},"eggs, large"\n')
    for there in ([MILK[0]], [MILK[0]], [MILK[0], EGGS[0]], [MILK[0]], [MILK[0]]):
        update(there)
        assert ids() == {"milk": 1, "eggs, large": 2}
    assert update([MILK[0]], "--json").objects[0]["retired"] == [EGGS[0]]
    assert (ids(), library.read_tag_list("list.csv").warnings) == ({"milk": 1}, ())
    update([MILK[0], RICE[0]])
    update([MILK[0], RICE[0], EGGS[2]])
    assert ids() == {"milk": 1, GTINS[2]: 3, "eggs, large": 2}
    assert "#" not in Path("list.csv").read_text()


def test_an_outage_or_a_partial_inventory_retires_nothing(update):
    write_shelf("list.csv", MILK)
    update([MILK[0], EGGS[0]], "--retire-after", 1, "--seconds", 0.1)
    assert library.read_tag_list("list.csv").epcs == (*MILK, EGGS[0])
    found = library.inventory(shelf=library.Shelf(field=write_shelf("shelf.csv", MILK[:1])))
    nobody = library.Stocktake(library.TagList.of())
    for partial in (replace(found, error="cut off"), replace(found, unheard=2), nobody):
        assert library.update_list("list.csv", partial, retire_after=1).retired == ()
    assert len(library.update_list("list.csv", found, retire_after=1).retired) == 3


@pytest.mark.parametrize("step", ["fsync", "replace"])
def test_a_failure_while_writing_leaves_the_old_list(update, monkeypatch, step):
    before = write_shelf("list.csv", MILK).read_bytes()
    shelf = library.Shelf(field=write_shelf("shelf.csv", MILK + EGGS))

    def killed(*_):
        assert Path("list.csv").read_bytes() == before  # as a kill at this moment would leave it
        raise KeyboardInterrupt

    monkeypatch.setattr(os, step, killed)
    with pytest.raises(KeyboardInterrupt):
        library.update_list("list.csv", library.inventory(shelf=shelf))
    assert (Path("list.csv").read_bytes(), sorted(os.listdir())) == (
        before,
        ["list.csv", "shelf.csv"],
    )


def test_a_workbook_is_never_overwritten_but_can_be_written_as_csv(update):
    book = openpyxl.Workbook()
    for row in (["epc", "category", "aisle"], [MILK[0], "milk", "+4"]):
        book.active.append(row)
    book.save("list.xlsx")
    refused = update(MILK, name="list.xlsx")
    assert (refused.status, "-o NEW.csv" in refused.err) == (2, True)
    assert update(MILK, "-o", "new.csv", name="list.xlsx").status == 0
    assert Path("new.csv").read_text().splitlines()[1:3] == [
        f"{MILK[0]},milk,'+4,1,",
        f"{MILK[1]},milk,,1,",
    ]


def test_products_name_the_categories_and_stay_text(update, optc):
    Path("products.csv").write_text(
        f"EAN;Name\n{GTINS[0]};=milk\n{GTINS[1]};own brand\n{GTINS[2]};own brand\n"
    )
    write_shelf("list.csv", MILK)
    update(MILK + EGGS, "--products", "products.csv")
    assert ids() == {"=milk": 1, f"own brand ({GTINS[1]})": 2}
    assert ",'=milk," in Path("list.csv").read_text()
    fresh = optc("inventory", "--field", "shelf.csv", "--products", "products.csv").out
    assert f"{MILK[0]},'=milk\n" in fresh


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("gtin,name\n8.06141E+13,milk\n", "line 2: '8.06141E+13' is no GTIN"),
        (f"gtin,name\n{GTINS[0][:-1]}0,milk\n", "line 2"),
        (f"gtin,name\n{GTINS[0]},milk\n{GTINS[0]},eggs\n", "line 3"),
        ("sku,name\n12,milk\n", "a column of GTINs"),
    ],
)
def test_a_bad_table_of_products_is_refused_with_its_line(update, text, cause):
    Path("products.csv").write_text(text)
    write_shelf("list.csv", MILK)
    run = update(MILK, "--products", "products.csv")
    assert (run.status, cause in run.err) == (2, True)


def test_provision_keeps_the_users_columns_and_then_writes_only_the_new_tags(optc):
    rows = "".join(f"-{n}.5,{tag},=x\n" for n, tag in enumerate(EGGS + RICE))
    Path("list.csv").write_text(f"price,epc,note\n{rows}")
    there = library.read_tag_list(write_shelf("shelf.csv", MILK + EGGS + RICE))
    with library.emulate(there, shelf=library.Shelf(user_words=4)) as url:
        assert optc("provision", "list.csv", "--link", url, "--yes", "-o", "saved.csv").status == 0
        saved = list(csv.DictReader(Path("saved.csv").read_text().splitlines()))
        assert [(row["price"], row["note"]) for row in saved] == [
            (f"-{n}.5", "'=x") for n in range(6)
        ]
        assert optc("inventory", "--update", "saved.csv", "--link", url).status == 0
        [plan] = optc("provision", "saved.csv", "--link", url, "--dry-run", "--json").objects
    assert [tag["epc"] for tag in plan["tags"] if tag["state"] != "correct"] == MILK


def test_a_tag_that_names_no_product_joins_none_of_the_users_categories(update):
    trolley, stray = "DEADBEEF0000000000000001", "CAFECAFE0000000000000001"
    Path("list.csv").write_text(f"epc,category\n{trolley},trolleys\n")
    update([trolley, stray])
    assert library.read_tag_list("list.csv").category_by_epc()[stray].name == "other"


def test_the_smaller_part_of_a_split_product_keeps_its_id_too(update):
    Path("list.csv").write_text(f"epc,category\n{MILK[0]},milk\n{MILK[1]},milk\n{MILK[2]},offer\n")
    update(MILK[:2], "--retire-after", 1)
    update([*MILK[:2], epc(0, 99), *EGGS])
    assert ids() == {"milk": 1, GTINS[1]: 3}


@pytest.mark.parametrize("more", [(), ("--encoding", "cp1252")])
def test_a_change_of_encoding_is_told_of(update, more):
    Path("list.csv").write_bytes(f"epc,category\n{MILK[0]},Crème\n".encode("cp1252"))
    Path("names.csv").write_text(f"gtin,name\n{GTINS[2]},米\n", encoding="utf-8")
    assert "the list is now UTF-8" in update([MILK[0], *RICE], "--products", "names.csv", *more).err
    assert ids() == {"Crème": 1, "米": 2}


@pytest.mark.parametrize("name", ["stock.XLSX", "stock.json"])
def test_csv_is_not_written_over_a_file_of_another_kind(update, name):
    write_shelf("list.csv", MILK)
    Path(name).write_text("the user's")
    done = update(MILK, "-o", name)
    assert (done.status, Path(name).read_text()) == (2, "the user's")
    assert "name it .csv" in done.err


def test_an_update_from_emulated_tags_says_so(update):
    write_shelf("list.csv", MILK)
    assert "emulated tags" in update(MILK).err


@pytest.mark.parametrize(
    ("rows", "warning", "name"),
    [
        (f"4011,bananas\n{GTINS[0]},milk\n", "left out 1 row with a code too short", "milk"),
        (f"{GTINS[0]},\n", "names no category", GTINS[0]),
    ],
)
def test_rows_of_a_tills_export_that_name_no_product_are_told_of(update, rows, warning, name):
    Path("products.csv").write_text(f"gtin,name\n{rows}")
    write_shelf("list.csv", MILK)
    assert warning in update(MILK, "--products", "products.csv").err
    assert ids() == {name: 1}
