"""The public names for Select masks. The code for links is loaded only if one is given."""

from typing import TYPE_CHECKING

from optc._loading import import_from_tools
from reader.jobs.masks.checking import CheckedPass, CheckedSelect, MaskCheck, PassTrial, check
from reader.jobs.masks.inputs import Masks, Tags, as_passes, as_tags
from reader.jobs.masks.making import MaskSet, make_masks
from reader.jobs.masks.mistakes import MaskProblem

if TYPE_CHECKING:
    from tools.links.options import LinkLike

__all__ = [
    "CheckedPass",
    "CheckedSelect",
    "MaskCheck",
    "MaskProblem",
    "MaskSet",
    "PassTrial",
    "check_masks",
    "make_masks",
]


def check_masks(
    masks: Masks,
    tags: Tags | None = None,
    *,
    expect: Tags | None = None,
    link: "LinkLike | None" = None,
) -> MaskCheck:
    """Say what each Select means, what is wrong with it, and which listed tags it selects.

    Args:
        masks: The path of a file of masks, a `Plan`, a `MaskSet`, the `Select`s of one pass, or a
            list of such passes.
        tags: The tags that are there, as a `TagList`, the path of a tag list, or EPCs in hex.
        expect: The tags that the passes together should select, in any of the same forms.
        link: Also send the passes over this link, and hold the tags that answer against the
            prediction. If `tags` is left out, the tags in reach are the list.

    Returns:
        Each pass with its Selects explained. Its `ok` is False if anything is wrong.

    Raises:
        InputError: The masks or a list cannot be read. A Select that Gen2 forbids is no such
            error, but a problem in the result.
        LinkError: The link could not be opened, or failed.
    """
    passes = as_passes(masks)
    listed, expected = (None if each is None else as_tags(each) for each in (tags, expect))
    if link is None:
        return check(passes, listed, expected)
    job = import_from_tools("jobs.masks")
    result: MaskCheck = job.check_over_link(passes, listed, expected, link)
    return result
