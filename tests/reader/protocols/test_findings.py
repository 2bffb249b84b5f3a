"""What a survey says of a tag that it drew more than once."""

from reader.jobs.surveys.findings import Findings, ReportedWords
from reader.protocols.outcomes import Evidence, Outcome
from reader.result import SampledTag, Status
from tests.shelves import tag_list


def test_a_tag_that_was_heard_is_not_called_silent_when_a_retry_misses_it():
    listed = tag_list(2)
    [category], (faint, gone) = listed.categories, listed.epcs
    findings = Findings(None, ReportedWords(listed, listed.layout, whole=False))
    for attempt, status, seen in [(1, Status.UNREAD, [faint]), (2, Status.SILENT, [])]:
        drawn = [SampledTag(faint, 1, status), SampledTag(gone, 2, Status.SILENT)]
        findings.add(Outcome(category, drawn), attempt)
        findings.note(Evidence(seen=seen), attempt)
    assert [tag.status for tag in findings.of(category).sampled] == ["unread", "silent"]


def test_values_that_were_read_in_passing_stay_with_a_tag_that_a_retry_misses():
    listed = tag_list(1)
    [category], [shared] = listed.categories, listed.epcs
    findings = Findings(None, ReportedWords(listed, listed.layout, whole=False))
    findings.note(Evidence(seen=[shared], twins={shared: ["20261222", "20270119"]}), 1)
    findings.add(Outcome(category, [SampledTag(shared, 1, Status.SILENT)]), 2)
    [tag] = findings.of(category).sampled
    assert (tag.status, tag.other_infos) == ("unread", ("20261222", "20270119"))
