"""Prints what `optc provision` is about to change, and what came of it."""

from reader.interrogator import LOCKED, NO_ANSWER
from reader.jobs.stock.changes import Provisioning, TagState
from reader.jobs.stock.everyone import left_warning
from reader.jobs.stock.provisioning import NO_USER_MEMORY
from reader.wording import counted
from tools.cli.terminal import ROWS_SHOWN, heading, print_first_rows, warn


def _words(memory: str | None) -> str:
    """Return hex digits with a space between the 16-bit words, or "" for None."""
    return " ".join((memory or "")[at : at + 4] for at in range(0, len(memory or ""), 4))


def print_changes(changes: Provisioning, *, everything: bool) -> None:
    """Print the tags to be written, with their User memory before and after.

    A warning follows if data that is not from this list would be overwritten. Only the first rows
    are shown, unless `everything` is true.
    """
    if waiting := changes.having(TagState.TO_WRITE):
        heading(f"To write: {counted(len(waiting), 'tag')}")
        rows = [(t.epc, t.category, _words(t.before), _words(t.after)) for t in waiting]
        print_first_rows(
            ("epc", "category", "User memory now", "will be"),
            rows,
            None if everything else ROWS_SHOWN,
        )
    if foreign := changes.foreign:
        warn(
            f"{counted(len(foreign), 'tag holds', 'tags hold')} User memory that is neither blank "
            f"nor from this list, and it would be overwritten: {foreign[0].epc} has "
            f"{_words(foreign[0].before)}. GS1's encoding starts at word 0. --id-address and "
            "--info-address write elsewhere, and --epc-only surveys need no provisioning"
        )


def print_problems(changes: Provisioning, *, everything: bool, thorough: bool) -> None:
    """Print the tags that failed or were out of range, with the reasons and what to do next."""
    if troubled := changes.having(TagState.FAILED, TagState.ABSENT):
        heading(f"Not provisioned: {counted(len(troubled), 'tag')}")
        troubled.sort(key=lambda tag: tag.state is TagState.ABSENT)
        rows = [(tag.epc, tag.category, tag.problem or "not in range") for tag in troubled]
        print_first_rows(("epc", "category", "why"), rows, None if everything else ROWS_SHOWN)
    if left := changes.unheard + sum(tag.problem == NO_ANSWER for tag in troubled):
        warn(left_warning(left, thorough=thorough))
    if any(tag.problem == NO_USER_MEMORY for tag in troubled):
        print("Tags with no User memory need no provisioning: sample them with --epc-only.")
    if any(tag.problem == LOCKED for tag in troubled):
        print(
            "Locked tags need their access password, in OPTC_ACCESS_PASSWORD or --password-file. "
            "One that is permalocked cannot be written at all."
        )
    listed = changes.tag_list
    if listed and listed.panels and (undealt := len(listed.epcs) - len(listed.panels.members)):
        print(
            f"{counted(undealt, 'tag is', 'tags are')} in no deal, for want of room for panel bits "
            "or because the list has grown. Surveys draw those categories afresh."
        )


def print_summary(changes: Provisioning) -> None:
    """Print how many listed tags are in each state, and how many unlisted tags were in range."""
    counts = (
        (len(changes.having(TagState.WRITTEN)), "written and read back"),
        (len(changes.having(TagState.TO_WRITE)), "to write"),
        (len(changes.having(TagState.CORRECT)), "already correct"),
        (len(changes.having(TagState.FAILED)), "failed"),
        (len(changes.having(TagState.ABSENT)), "not in range"),
    )
    parts = ", ".join(f"{number:,} {words}" for number, words in counts if number)
    print(f"{counted(len(changes.tags), 'listed tag')}: {parts}.")
    if changes.unlisted:
        print(f"{counted(len(changes.unlisted), 'unlisted tag')} in range, left alone.")
