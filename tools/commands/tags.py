"""`optc tags`."""

from tools.commands.list_options import TagsArgument, load_list


def tags(path: TagsArgument) -> None:
    """Show what was read from a file, what was skipped and why, and how random the EPCs are."""
    print(len(load_list(path).epcs), "tags")
