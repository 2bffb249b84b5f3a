"""Many EPCs as one array of bytes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wire.errors import InputError, described
from wire.limits import MAX_EPC_BITS

ByteRows = NDArray[np.uint8]
Chosen = NDArray[np.intp] | NDArray[np.bool_] | slice


@dataclass(frozen=True, slots=True)
class EpcRows:
    """Many EPCs as an array with one row of bytes for each tag.

    `sizes` gives each EPC's length in bytes. It is None if every EPC fills its row.
    """

    rows: ByteRows
    sizes: NDArray[np.uint8] | None = None

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, tags: Chosen) -> "EpcRows":
        return EpcRows(self.rows[tags], None if self.sizes is None else self.sizes[tags])

    @property
    def all_sizes(self) -> NDArray[np.uint8]:
        """Each EPC's length in bytes, even when all are the same."""
        if self.sizes is None:
            return np.full(len(self), self.rows.shape[1], np.uint8)
        return self.sizes

    def one(self, index: int) -> bytes:
        """Return one tag's EPC, without padding."""
        return self.rows[index, : None if self.sizes is None else self.sizes[index]].tobytes()


def as_epc(given: object) -> str:
    """Return an EPC as upper-case hex, given bytes, or hex with optional spaces and 0x."""
    text = given.hex() if isinstance(given, bytes | bytearray) else given
    if isinstance(text, str):
        digits = "".join(text.split()).upper().removeprefix("0X")
        if re.fullmatch(f"([0-9A-F]{{4}}){{1,{MAX_EPC_BITS // 16}}}", digits):
            return digits
    raise InputError(
        f"an EPC is 1 to {MAX_EPC_BITS // 16} words of 4 hex digits, not {described(given)}"
    )


def epc_rows(epcs: Sequence[str]) -> EpcRows:
    """Pack EPCs in hex into an array, padding the shorter ones with zeros."""
    lengths = set(map(len, epcs))
    digits, sizes = max(lengths, default=0), None
    if len(lengths) > 1:
        sizes = np.fromiter((len(epc) // 2 for epc in epcs), np.uint8, len(epcs))
        epcs = [epc.ljust(digits, "0") for epc in epcs]
    joined = np.frombuffer(bytes.fromhex("".join(epcs)), np.uint8)
    return EpcRows(joined.reshape(len(epcs), digits // 2), sizes)
