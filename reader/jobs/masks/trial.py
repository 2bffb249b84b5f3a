"""Sending checked passes to tags, and holding those that answer against the prediction."""

from collections.abc import Sequence
from dataclasses import replace

from reader.drivers.gen2.inventory import Inventory
from reader.interrogator import Interrogator
from reader.jobs.masks.checking import MaskCheck, PassTrial, check, including
from reader.jobs.masks.prediction import ListedTags, queried_flags, why_ignored
from reader.jobs.masks.written import Passes
from reader.lists.tag_list import TagList
from reader.options import SurveyOptions
from reader.presence.confirming import next_channel
from reader.selects.plan import NO_READS, Pass, every_tag
from wire.errors import InputError
from wire.gen2.commands import Action, Sel, Select, Target
from wire.gen2.timing import profile_named
from wire.tags.masks import sets_every_tag

_ATTEMPTS = 3  # a pass is sent again, on the next channel, while a tag in reach has not answered
_DEASSERT_SL = replace(every_tag(), action=Action.ALL_BUT)
_TRUNCATION_NOTE = "The pass was sent without Truncate, so that the tags sent their whole EPCs."
_FADING_NOTE = (
    "Only a few channels were tried, and a tag that is hard to hear answers on some channels only. "
    "So a tag that did not answer may be no fault of the masks."
)


def check_on_tags(
    passes: Passes, tag_list: TagList | None, expect: TagList | None, interrogator: Interrogator
) -> MaskCheck:
    """Check the passes, send each to the tags, and return the check with what answered.

    Each pass gets a `PassTrial`, which compares the tags heard with those predicted. With no
    `tag_list`, the tags in reach serve as the list.
    """
    in_reach = {sighting.epc for sighting in interrogator.inventory()}
    result = check(passes, tag_list or including(expect, sorted(in_reach)), expect)
    known = including(tag_list or expect, expect.epcs if expect else ())
    sender, tried = _Sender(interrogator), []
    tags = ListedTags(known := including(known, sorted(in_reach)))
    for each in result.passes:
        frames = [select.written.frame() for select in each.selects]
        # A truncated reply does not say which tag sent it. An ignored Select stays as it is.
        selects = [s if why_ignored(s) else replace(s, truncate=0) for s in frames if s]
        if len(selects) < len(frames):
            tried.append(replace(each, trial=PassTrial(not_sent="a Select fits no frame")))
            continue
        predicted = set(tags.named(tags.selected(selects)))
        heard: set[str] = set()
        try:
            for _ in range(_ATTEMPTS):
                heard |= sender.answering(selects, len(predicted))
                if predicted & in_reach <= heard:
                    break
                next_channel(interrogator.tune, interrogator.abilities.channels)
        except InputError as refusal:
            tried.append(replace(each, trial=PassTrial(not_sent=str(refusal))))
            continue
        if not heard.issubset(known.epcs):  # tags that the first inventory missed
            tags = ListedTags(known := including(known, sorted(heard)))
            predicted = set(tags.named(tags.selected(selects)))
        in_reach |= heard
        unheard = predicted - heard
        groups = heard, heard - predicted, unheard & in_reach, unheard - in_reach
        answered, unexpected, silent, absent = (tuple(sorted(group)) for group in groups)
        notes = each.notes + (_TRUNCATION_NOTE,) * (selects != frames)
        if unheard and interrogator.abilities.channels > 1:
            notes += (_FADING_NOTE,)
        trial = PassTrial(answered, unexpected, silent, absent)
        tried.append(replace(each, notes=notes, trial=trial))
    return replace(result, passes=tuple(tried))


class _Sender:
    """Sends passes to tags whose flags are as they would be just after powering up."""

    def __init__(self, interrogator: Interrogator) -> None:
        self._interrogator, self._options = interrogator, SurveyOptions()
        self._meter = interrogator.begin_survey(profile_named(self._options.profile), None, 1)

    def answering(self, selects: Sequence[Select], expected: int) -> set[str]:
        """Send the Selects, take one inventory, and return the EPCs that it hears.

        InputError is raised, with the reason, if the reader cannot send this pass.
        """
        flags = queried_flags(selects)
        on_sl = [each for each in selects if each.target == Target.SL and not why_ignored(each)]
        if selects and not any(sets_every_tag(each.action) for each in on_sl):
            if len(selects) == self._interrogator.abilities.max_filters:
                self.answering([_DEASSERT_SL], 0)  # there is no room for it in the same pass
            else:
                selects = [_DEASSERT_SL, *selects]
        if flags[-1] != Target.SL and self._interrogator.abilities.raw_frames:
            return self._in_session(selects, flags, expected)
        each = Pass(None, tuple(selects), (), expected=max(1, expected))
        reports = self._interrogator.run_passes(
            [each], self._options, self._meter, tag_specs=NO_READS, again=True
        )
        return {epc for report in reports for epc in report.seen}

    def _in_session(
        self, selects: Sequence[Select], flags: Sequence[Target], expected: int
    ) -> set[str]:
        """Send the Selects, and return the EPCs heard by a Query on the session's flag.

        This needs our own Query, because an interrogator's passes ask for SL alone.
        """
        for select in (every_tag(flags[-1]), *selects):
            self._meter.collect(select)
        sel = Sel.SL if Target.SL in flags else Sel.ALL
        inventory = Inventory(
            self._meter, expected_tags=max(1, expected), sel=sel, session=flags[-1]
        )
        return {tag.epc for tag in inventory}
