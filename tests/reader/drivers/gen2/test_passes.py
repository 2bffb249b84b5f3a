from reader.drivers.gen2.interrogator import Gen2Interrogator
from reader.options import SurveyOptions
from reader.selects.plan import Pass
from tests.reader.jobs.stock.rig import LISTED, blank_tags
from wire.gen2.commands import Nak, Select
from wire.gen2.timing import PROFILES


def test_tags_that_missed_being_brought_back_answer_the_next_attempt():
    reader = Gen2Interrogator(tags := blank_tags())
    meter, everyone = reader.begin_survey(PROFILES["paper"], None, 0), Pass(None, (), LISTED.epcs)

    def heard(again):
        (report,) = reader.run_passes([everyone], SurveyOptions(), meter, again=again)
        return len(report.seen)

    assert heard(again=False) == 40
    tags.on_frame = lambda frame: Nak().bits if frame[:4].to01() == Select.CODE else frame
    assert heard(again=True) == 0
    tags.on_frame = lambda frame: frame
    assert heard(again=True) == 40
