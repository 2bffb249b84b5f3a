"""The jobs that a watch runs, on a link that is opened when needed and closed when it fails."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace

from reader.estimates.present import Present
from reader.interrogator import Interrogator
from reader.jobs.questions.answer import Answer
from reader.jobs.questions.asking import ask
from reader.jobs.questions.finding import Find
from reader.jobs.stock.stocktake import Stocktake, take_stock
from reader.jobs.surveys.survey import choose_protocol, run_survey
from reader.jobs.watching.changes import Tracker
from reader.lists.tag_list import TagList
from reader.options import SurveyOptions
from reader.protocols.user.loading import give_tag_side
from reader.result import CategoryResult, Status, SurveyResult
from tools.jobs.surveys import admit_made_up, against_the_truth
from tools.links.open_link import unwrapped
from tools.links.options import LinkOptions
from tools.links.table import kind_of, open_link
from tools.seeds import tag_seed
from tools.shelf.options import Shelf
from wire.errors import InputError, LinkError
from wire.limits import MAX_SAMPLE_SIZE
from wire.link import restart_tags


class Surveyor:
    """Runs one job after another. Each raises LinkError if the link as a whole fails.

    Attributes:
        listed: The tag list as it is now.
        tracker: What the surveys so far have shown.
        readers_down: Why each reader that the last job could not use is down, by its URL.
    """

    def __init__(
        self, listed: TagList, options: SurveyOptions, seed: int, shelf: Shelf, link: LinkOptions
    ) -> None:
        self._options, self._seed, self._shelf, self._link = options, seed, shelf, link
        self._protocol = choose_protocol(options, raw_frames=kind_of(link).raw_frames)
        self._stack = ExitStack()
        self._opened: Interrogator | None = None
        self._heard_any, self._has_opened = True, False
        self.tracker = Tracker()
        self.readers_down: Mapping[str, str] = {}
        self.relist(listed)

    def relist(self, listed: TagList) -> None:
        """Use another list from now on."""
        self.listed, self._owners = listed, listed.category_by_epc()

    def open(self) -> Interrogator:
        """Return the link, opening it first if it is closed.

        Once the link has opened, any later failure to open it raises LinkError, and so is an
        outage.
        """
        if self._opened is None:
            try:
                with ExitStack() as stack:
                    link = open_link(self._link, self.listed, self._shelf, self._seed)
                    opened = stack.enter_context(link)
                    if self._protocol.tag:
                        give_tag_side(self._protocol, unwrapped(opened.frames))
                    self._opened, self._stack = opened, stack.pop_all()
            except InputError as error:
                if self._has_opened:
                    raise LinkError(str(error)) from error
                raise
        self._has_opened = True
        return self._opened

    def close(self) -> None:
        self._opened = None
        self._stack.close()

    def survey(self, number: int) -> SurveyResult:
        """Run one survey and return its result, checking any new silence before believing it.

        A whole shelf that falls silent is surveyed again on a fresh connection. A category that
        falls silent has all its tags asked for, since the draw may have missed its last few.
        """
        result = self._survey(number)
        if self._heard_any and not any(each.answered for each in result.categories):
            self.close()
            result = self._survey(number)
        self._heard_any = any(each.answered for each in result.categories)
        counted = self._ask_every_tag(
            {
                each.name
                for each in result.categories
                if _draw_was_silent(each) and not self.tracker.knows_as_silent(each.name)
            }
        )
        categories = (_with_count(each, counted.get(each.name)) for each in result.categories)
        return replace(result, categories=tuple(categories))

    def _survey(self, number: int) -> SurveyResult:
        def insist(epc: str, answered: bool) -> bool:
            return self.tracker.rests_on(self._owners[epc].name, epc, answered=answered)

        listed, options, protocol, opened = self.listed, self._options, self._protocol, self.open()
        result = run_survey(
            listed, opened, options, self._seed, survey=number, protocol=protocol, insist=insist
        )
        self._note_failures(opened, result.error)
        result = against_the_truth(result, listed, options, protocol, self._link, opened)
        return (
            admit_made_up(result, listed, self._shelf, self._link, opened)
            if result.fields
            else result
        )

    def count(self, names: Collection[str]) -> dict[str, Present]:
        """Count the listed tags that are in reach in these categories, and return that by name."""
        counted = self._ask_every_tag(names)
        return {name: each.present for name, each in counted.items() if each.present}

    def _ask_every_tag(self, names: Collection[str]) -> dict[str, CategoryResult]:
        """Ask for every listed tag of these categories, and return each one's result by name.

        The tags are asked for on every antenna and channel.
        """
        if not names:
            return {}
        categories = tuple(
            replace(each, sample_size=min(len(each.epcs), MAX_SAMPLE_SIZE))
            for each in self.listed.categories
            if each.name in names
        )
        epcs = tuple(epc for each in categories for epc in each.epcs)
        options = SurveyOptions(
            **vars(self._options.layout),
            protocol="select-uniform",
            epc_only=True,
            max_filters=self._options.max_filters,
            profile=self._options.profile,
            thorough=True,
        )
        opened = self._restarted()
        listed = replace(self.listed, categories=categories, epcs=epcs)
        result = run_survey(listed, opened, options, self._seed)
        self._note_failures(opened, result.error)
        return {each.name: each for each in result.categories}

    def inventory(self) -> Stocktake:
        """List every tag in reach."""
        found = take_stock(opened := self._restarted(), thorough=self._options.thorough)
        self._note_failures(opened, found.error)
        self._restarted()  # for the survey that follows
        return found

    def find(self, where: Sequence[str]) -> Answer:
        """Name every tag in reach that meets the conditions."""
        options = replace(self._options, reading=(), margin=())
        question, opened = Find(self.listed, options, where), self._restarted()
        answer = ask(question, self.listed, opened, options, self._seed)
        self._note_failures(opened, answer.error)
        return answer.with_unjudged_counted()

    def _restarted(self) -> Interrogator:
        """Return the open link, after restarting its tags if it carries raw frames.

        Every job but a repeated survey expects tags that have just been powered up.
        """
        if (opened := self.open()).abilities.raw_frames:
            restart_tags(opened.frames, tag_seed(self._seed))
        return opened

    def _note_failures(self, opened: Interrogator, error: str | None) -> None:
        """Record which readers are down, and raise a job's `error`, if it had one, as a LinkError.

        Nothing is raised if some of several readers are down while the others still work.
        """
        self.readers_down = dict(opened.readers_down)
        if error and not 0 < len(self.readers_down) < len(self._link.urls):
            raise LinkError(error)


def _draw_was_silent(category: CategoryResult) -> bool:
    """Return whether no tag of a category answered, when only some of its tags were drawn."""
    silent = all(tag.status is Status.SILENT for tag in category.sampled)
    return silent and 0 < len(category.sampled) < category.size and not category.not_drawn


def _with_count(category: CategoryResult, counted: CategoryResult | None) -> CategoryResult:
    """Return a category's result with the count, and the tags heard, taken from `counted`.

    `counted` is the result of asking for all its tags, or None if that was not done. The category's
    own sample is kept.
    """
    if counted is None:
        return category
    heard = (tag for tag in counted.sampled if tag.status in (Status.ANSWERED, Status.UNREAD))
    others = tuple((tag.epc, tag.info or "") for tag in heard)
    return replace(category, present=counted.present, not_drawn=others)
