"""What a protocol can claim about its samples."""

from enum import StrEnum


class Fairness(StrEnum):
    UNIFORM = "uniform"  # every subset of c tags is as likely as any other
    EQUAL_CHANCE = "equal-chance"  # every tag has the chance c/n
    NEITHER = "neither"
