import pytest

from reader.drivers.gen2.interrogator import Gen2Interrogator
from reader.drivers.gen2.inventory import Inventory
from reader.jobs.stock.stocktake import take_stock
from reader.meter import Meter
from reader.options import SurveyOptions
from tag_emulator.field.field import Field
from tests.reader.jobs.stock.rig import blank_tags
from tests.shelves import images, run_survey, tag_list
from tools import api
from tools.benchmark.references.firmware_link import FirmwareLink
from wire.bits import Bits
from wire.gen2.commands import Nak, QueryAdjust
from wire.gen2.timing import PROFILES
from wire.link import Reply


def inventory(link, **options):
    trace = []
    found = [
        tag.epc for tag in Inventory(Meter(link, PROFILES["dense-m4"], trace.append), **options)
    ]
    return found, trace


@pytest.mark.parametrize("expected_tags", [1, 16, 30_000])
@pytest.mark.parametrize("count", [1, 2, 300])
def test_every_tag_is_found_once_whatever_q_starts_at(count, expected_tags):
    listed = tag_list(count, consecutive=True)
    found, _ = inventory(Field(images(listed)), expected_tags=expected_tags)
    assert sorted(found) == sorted(listed.epcs)


def test_tags_that_ignore_query_adjust_are_not_taken_for_an_empty_shelf():
    tags = blank_tags()
    tags.on_frame = lambda frame: Nak().bits if frame[:4].to01() == QueryAdjust.CODE else frame
    assert "ignore QueryAdjust" in take_stock(Gen2Interrogator(tags)).error


def test_q_settles_near_slotted_alohas_best_of_e_slots_a_tag():
    _, trace = inventory(Field(images(tag_list(2000))))
    slots = sum(line.frame.startswith("Query") for line in trace)
    assert 2.6 < slots / 2000 < 3.1
    assert any(line.frame == "Collision" for line in trace)


def test_inventoried_tags_move_to_b_in_that_session_only():
    field = Field(images(tag_list(20)))
    rounds = [(2, 0), (2, 0), (3, 0), (2, 1), (2, 1)]
    counts = [len(inventory(field, session=s, target=t)[0]) for s, t in rounds]
    assert counts == [20, 0, 20, 20, 0]


class Jammer(FirmwareLink):
    def __init__(self, reply):
        super().__init__(images(tag_list(1)))
        self.reply = reply

    def exchange(self, frame):
        return self.reply


@pytest.mark.parametrize(
    ("reply", "status"),
    [(Reply(Bits(16), collided=True), "collision"), (Reply(Bits(16)), "damaged")],
)
def test_a_round_that_cannot_end_gives_up_and_says_why(reply, status):
    result = run_survey(tag_list(1), Jammer(reply), SurveyOptions(protocol="select-uniform"), 0)
    assert result.categories[0].sampled[0].status == status


def test_more_tags_than_a_round_can_hold_are_read_in_slices(monkeypatch):
    """Scaled down: 16 slots stand for Gen2's 32,768, which 400 tags would keep colliding in."""
    monkeypatch.setattr("reader.drivers.gen2.inventory._MAX_Q", 4)
    listed = api.generate(1, 400, seed=1)
    found = api.inventory(shelf=api.Shelf(field=listed), seed=1)
    assert (set(found.tag_list.epcs), found.error, found.unheard) == (set(listed.epcs), None, 0)
