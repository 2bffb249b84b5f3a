from reader.gen2.passes import AirPasses
from reader.meter import Meter
from reader.options import SurveyOptions
from reader.selects.plan import Pass
from tests.reader.stock.rig import LISTED, blank_tags
from wire.gen2.commands import Nak, Select
from wire.gen2.timing import PROFILES


def test_tags_that_missed_being_brought_back_answer_the_next_look():
    tags, passes = blank_tags(), AirPasses(just_powered=True)

    def heard():
        meter = Meter(tags, PROFILES["paper"])
        (report,) = passes.run_passes([Pass(None, (), LISTED.epcs)], SurveyOptions(), meter)
        return len(report.seen)

    assert heard() == 40
    tags.on_frame = lambda frame: Nak().bits if frame[:4].to01() == Select.CODE else frame
    assert heard() == 0
    tags.on_frame = lambda frame: frame
    assert heard() == 40
