"""One round of a watch: bring the list up to date, survey, count what may be low, and ask."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from reader.estimates.present import Present
from reader.jobs.questions.conditions import with_today
from reader.jobs.questions.finding import Find
from reader.jobs.stock.everyone import left_warning
from reader.jobs.watching.changes import Change
from reader.jobs.watching.stock import LowStock, deliveries, new_matches
from reader.lists.files.following import ListFollower
from reader.lists.tag_list import TagList
from reader.options import SurveyOptions
from reader.result import SurveyResult
from tools.jobs.updating import update_list
from tools.jobs.watching.surveyor import Surveyor
from tools.service.memory import Memory
from wire.errors import InputError

_log = logging.getLogger("optc")


class WatchRounds:
    """Runs each periodic survey of a watch, with its refresh and its standing question.

    If a LinkError interrupts one, the next reports the changes that it had found.

    Args:
        surveyor: Runs the jobs.
        options: The surveys' options.
        memory: What has been told already. It is kept up to date.
        retire_after: As for `update_list`, or None if the list is not to be refreshed.
        where: The conditions of the standing question, if any.
        low_stock: The number of tags under which a category is low, or None.
        restocks: Whether the link makes its tags from the list, and so must reopen after an edit.
    """

    def __init__(
        self,
        surveyor: Surveyor,
        options: SurveyOptions,
        memory: Memory,
        *,
        retire_after: int | None,
        where: Sequence[str],
        low_stock: int | None,
        restocks: bool,
    ) -> None:
        self._surveyor, self._options, self._memory = surveyor, options, memory
        self._retire_after, self._where, self._restocks = retire_after, where, restocks
        self._stock = None if low_stock is None else LowStock(low_stock, memory.low_stock)
        source = surveyor.listed.source
        self._follower = ListFollower(source) if source else None
        self._deliveries: list[Change] = []
        if where:  # a bad condition is refused before the link is opened
            Find(surveyor.listed, options, self._conditions(date.today()))

    def run(self, number: int, today: date, *, refresh: bool) -> tuple[SurveyResult, list[Change]]:
        """Run one round, and return the survey's result and the changes that came to light.

        The changes are deliveries, changes in the stock, and tags that newly meet the conditions.
        `number` is the survey's number. With `refresh`, an inventory first updates the list.
        """
        if self._follower and (edited := self._follower.edited()):
            self._relist(edited)
            if self._restocks:
                self._surveyor.close()
        counts = self._refresh(count_misses=True) if refresh else {}
        result, counts = self._look(number, counts)
        # A category that seems sold out may have fresh tags that are not in the list yet.
        if self._retire_after and not refresh and self._has_bad_news(result, counts):
            before, counts = self._surveyor.listed, counts | self._refresh(count_misses=False)
            if self._surveyor.listed.epcs != before.epcs:
                result, counts = self._look(number, counts)
        answer = self._surveyor.find(self._conditions(today)) if self._where else None

        changes, self._deliveries = self._deliveries, []
        changes += self._stock_changes(counts, delivered={each.category for each in changes})
        if answer:
            told = self._memory.matched.setdefault(" and ".join(self._where), {})
            changes += new_matches(answer, told, today)
            result = replace(result, warnings=(*dict.fromkeys(result.warnings + answer.warnings),))
        return result, changes

    def _conditions(self, today: date) -> list[str]:
        return with_today(self._where, self._options.fields_of(self._surveyor.listed), today)

    def _relist(self, tag_list: TagList) -> None:
        self._deliveries += deliveries(self._surveyor.listed, tag_list)
        self._surveyor.relist(tag_list)

    def _refresh(self, *, count_misses: bool) -> dict[str, Present]:
        """Take an inventory, update the list's file by it, and return each category's exact count.

        The counts are empty if the inventory was incomplete or heard no tag, or if the list could
        not be updated. Tags that were not heard come nearer to retiring only with `count_misses`.
        """
        assert self._retire_after and self._follower  # noqa: PT018
        found = self._surveyor.inventory()
        try:
            update = update_list(
                self._surveyor.listed,
                found if count_misses else replace(found, unheard=None),
                retire_after=self._retire_after,
            )
        except InputError as error:
            _log.warning(f"the list was not refreshed: {error}")
            return {}
        self._relist(update.tag_list)
        self._follower = ListFollower(update.tag_list.source or self._follower.source)
        if found.unheard and count_misses:
            why = left_warning(found.unheard, thorough=self._options.thorough)
            _log.warning(f"no tag was retired: {why}")
        if not (found.tag_list.epcs and found.unheard == 0 and not found.error):
            return {}
        heard = set(found.tag_list.epcs)
        counts = (
            (each.name, len(heard.intersection(each.epcs))) for each in update.tag_list.categories
        )
        return {name: Present(count, count, count) for name, count in counts}

    def _look(
        self, number: int, known: dict[str, Present]
    ) -> tuple[SurveyResult, dict[str, Present]]:
        """Run a survey, and return its result and the counts of tags present, by category name.

        The counts are the `known` ones, and new ones for any other category whose stock may have
        crossed the limit.
        """
        result = self._surveyor.survey(number)
        doubted = self._stock.worth_counting(result) if self._stock else []
        return result, self._surveyor.count([n for n in doubted if n not in known]) | known

    def _has_bad_news(self, result: SurveyResult, counts: dict[str, Present]) -> bool:
        if self._surveyor.readers_down:
            return False
        knows_as_silent = self._surveyor.tracker.knows_as_silent
        silent = any(
            not (each.answered or each.not_drawn or each.problem or knows_as_silent(each.name))
            for each in result.categories
        )
        return silent or bool(self._stock and self._stock.runs_low(counts))

    def _stock_changes(
        self, counts: dict[str, Present], delivered: set[str | None]
    ) -> list[Change]:
        """Update which categories are low in stock from these counts, and return the changes.

        The `delivered` categories have already been announced as restocked. One that is still below
        the limit is therefore reported as low again.
        """
        if self._stock is None:
            return []
        listed = {each.name for each in self._surveyor.listed.categories}
        self._stock.low[:] = [name for name in self._stock.low if name in listed - delivered]
        return list(self._stock.changes(counts))
