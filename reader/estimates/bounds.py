"""The paper's formulas, in bits, for drawing c of a category's n tags."""

from math import e, lgamma, log, log2


def lower_bound(tags_drawn: int) -> float:
    """Return the fewest bits that can draw c tags, by the paper's Theorem 1: log2(e) c."""
    return log2(e) * tags_drawn


def exact_lower_bound(n: int, c: int) -> float:
    """Return Theorem 1's bound before Stirling's formula is applied to it.

    That is log2(n^n (n-c)! / (n! (n-c)^(n-c))).
    """

    def part(m: int) -> float:
        return m * log(m) - lgamma(m + 1) if m else 0.0

    return (part(n) - part(n - c)) / log(2)


def paper_formula(n: int, c: int) -> float:
    """Return the paper's cost of OPT-C: log2(96 / log2 n) + log2 c + e c.

    The formula is undefined for n = 1, so that case is taken as n = 2.
    """
    return log2(96 / log2(max(n, 2))) + log2(c) + e * c
