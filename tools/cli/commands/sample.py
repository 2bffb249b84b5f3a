"""`optc sample` and `optc demo`."""

from dataclasses import replace

from tools.cli.options.common import Repeat, Seed
from tools.cli.options.link import LinkGroup
from tools.cli.options.lists import ListFormatGroup, TagsArgument
from tools.cli.options.output import OutputGroup
from tools.cli.options.shelf import ShelfGroup
from tools.cli.options.survey import ProtocolName, SurveyGroup, protocol_files
from tools.shelf.options import Shelf


def sample(
    *,
    tags: TagsArgument,
    protocol: ProtocolName = None,
    seed: Seed = None,
    repeat: Repeat = 1,
    output: OutputGroup,
    options: SurveyGroup,
    shelf_options: ShelfGroup,
    link: LinkGroup,
    list_format: ListFormatGroup,
) -> None:
    """Draw a few random tags from every category, and collect what they store."""
    from tools.jobs.surveys import surveys

    listed, shelf = list_format.load(tags), shelf_options.load()
    output.deliver(
        lambda trace, progress: surveys(
            listed,
            replace(options, protocol=protocol),
            repeat=repeat,
            seed=seed,
            shelf=shelf,
            link=link,
            trace=trace,
            progress=progress,
        ),
        repeat,
        [tags, *shelf_options.inputs, *protocol_files(protocol)],
        listed.fields,
        options.readings_of(listed),
    )


def demo(
    *, protocol: ProtocolName = None, seed: Seed = 1, output: OutputGroup, options: SurveyGroup
) -> None:
    """Survey a built-in store, with a fifth of its tags missing. Needs no hardware."""
    from tools.jobs.demo_store import demo_store
    from tools.jobs.surveys import surveys

    store, chosen, shelf = demo_store(), replace(options, protocol=protocol), Shelf(missing=0.2)
    output.deliver(
        lambda trace, _: surveys(store, chosen, seed=seed, shelf=shelf, trace=trace),
        1,
        [*protocol_files(protocol)],
        store.fields,
        options.readings_of(store),
    )
