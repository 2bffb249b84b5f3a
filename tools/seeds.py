"""The one number from which all of a run's randomness follows."""

import secrets

from wire.errors import InputError


def resolve_seed(seed: int | None) -> int:
    """Check a seed, or pick a new one for None. Results record it, so any run can be repeated."""
    if seed is None:
        return secrets.randbits(32)
    if not 0 <= seed < 1 << 64:
        raise InputError(f"--seed must be from 0 to 2**64 - 1, not {seed}")
    return seed


def tag_seed(seed: int) -> int:
    """Derive from a run's seed the 32 bits that start the tags' random number generators."""
    return (seed ^ seed >> 32) & 0xFFFFFFFF
