"""How many tags to draw so that at least one is there to answer (the paper, Appendix A)."""

from fractions import Fraction
from math import ceil, log

from wire.errors import InputError
from wire.limits import MAX_SAMPLE_SIZE, MAX_TAGS

DEFAULT_SAMPLE_SIZE = 5
_ROUNDING = 1e-9  # so that 0.1 squared counts as 0.01


def check_sample_size(c: int) -> None:
    """Raise InputError unless `c` is a number of tags that can be drawn from a category."""
    if not isinstance(c, int) or not 1 <= c <= MAX_SAMPLE_SIZE:
        raise InputError(f"-c must be a whole number from 1 to {MAX_SAMPLE_SIZE:,}, not {c}")


def _check(missing_rate: float, tags: int | None) -> None:
    if not 0 <= missing_rate < 1:
        raise InputError(f"--missing-rate must be at least 0 and below 1, not {missing_rate}")
    if tags is not None and not 1 <= tags <= MAX_TAGS:
        raise InputError(f"--tags must be from 1 to {MAX_TAGS:,}, not {tags}")


def missing_count(missing_rate: float, tags: int) -> int:
    """Return how many of `tags` tags are missing at this rate, rounded up to be safe.

    The rate is taken as the decimal that was typed, so 0.07 of 100 tags is 7 and not 8.
    """
    return ceil(Fraction(str(missing_rate)) * tags)


def success_probability(c: int, missing_rate: float, tags: int | None = None) -> float:
    """Return the chance that at least one of `c` drawn tags is there to answer.

    Args:
        c: How many tags are drawn from the category.
        missing_rate: The share of the tags that is missing. It must be at least 0 and below 1.
        tags: How many tags the category has. None means very many.

    Returns:
        `1 - missing_rate ** c`, or the exact hypergeometric chance if `tags` is given.

    Raises:
        InputError: `missing_rate` or `tags` is out of range.

    Examples:
        >>> optc.success_probability(3, missing_rate=0.5)
        0.875
    """
    _check(missing_rate, tags)
    if tags is None:
        return 1 - missing_rate**c
    missing = missing_count(missing_rate, tags)
    failure = 1.0
    for drawn in range(min(c, tags, missing + 1)):
        failure *= (missing - drawn) / (tags - drawn)
    return 1 - failure


def sample_size(success: float, missing_rate: float, tags: int | None = None) -> int:
    """Return how many tags to draw from a category, so that at least one is likely to answer.

    Args:
        success: The wanted chance that at least one drawn tag is there. It must be above 0 and
            below 1. It may be 1 if `tags` is given or no tag is missing.
        missing_rate: The share of the tags that is missing. It must be at least 0 and below 1.
        tags: How many tags the category has. None means very many.

    Returns:
        The smallest c whose `success_probability` is at least `success`. For a category so small
        that every tag may be missing, it is all of the category's tags.

    Raises:
        InputError: An argument is out of range.

    Examples:
        >>> optc.sample_size(success=0.99, missing_rate=0.3)
        4
        >>> optc.sample_size(success=1, missing_rate=0.3, tags=20)
        7
    """
    _check(missing_rate, tags)
    if not 0 < success <= 1 or (success == 1 and tags is None and missing_rate):
        raise InputError(
            f"--success must be above 0 and below 1 (or 1, given --tags), not {success}"
        )
    if not missing_rate:
        return 1
    if tags is None:
        return max(1, ceil(log(1 - success) / log(missing_rate) - _ROUNDING))
    missing = missing_count(missing_rate, tags)
    if success == 1:
        return min(missing + 1, tags)
    c, failure = 0, 1.0
    while c < tags and (not c or failure > (1 - success) * (1 + _ROUNDING)):
        failure *= (missing - c) / (tags - c)
        c += 1
    return c
