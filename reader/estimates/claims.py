"""What a protocol can claim about its samples."""

from enum import StrEnum


class Fairness(StrEnum):
    """What a protocol claims about the samples of c tags that it draws from n.

    Attributes:
        UNIFORM: Every subset of c tags is as likely as any other.
        EQUAL_CHANCE: Every tag is drawn with the chance c/n, but some subsets may be likelier than
            others.
        NEITHER: The protocol makes no claim, and some tags may be favoured.
    """

    UNIFORM = "uniform"
    EQUAL_CHANCE = "equal-chance"
    NEITHER = "neither"
