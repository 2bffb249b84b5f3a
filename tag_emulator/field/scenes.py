"""Where tags are heard: on which antennas and channels, and how strongly."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tag_emulator.field.channel import Indices
from wire.tags.epc_rows import EpcRows
from wire.tags.hashing import tag_keys
from wire.tags.masks import Flags

UNHEARD = -128
MOST_ANTENNAS = 32
_PLACEMENTS, _CHANNELS = 4096, 50
_FADING_DB = 3
_WEAKEST_DBM = -70


@dataclass(frozen=True, eq=False)
class Scene:
    """How strongly a tag would be heard in each of many places.

    Attributes:
        rssi_dbm: The signal strength by antenna, channel and placement, or `UNHEARD`.
        epcs: The tag that was in each placement, if the scene comes from a reader's log.
    """

    rssi_dbm: NDArray[np.int8]
    epcs: tuple[str, ...] = ()


class SceneFit(NamedTuple):
    """A statistical model of a kind of place, from which scenes are drawn.

    A tag answers if its margin of power is above zero. That margin is the sum of a uniform draw for
    the tag within `margin_db`, a uniform draw for each antenna within `antenna_spread_db`, and a
    normal draw for each channel of each antenna.
    """

    antennas: int
    margin_db: tuple[float, float]
    antenna_spread_db: float = 0

    def scene(self, seed: int) -> Scene:
        """Draw a scene of this site."""
        random = np.random.default_rng([seed, 0x5173])
        margin = np.linspace(*self.margin_db, _PLACEMENTS)
        by_antenna = random.uniform(-0.5, 0.5, (self.antennas, 1, _PLACEMENTS))
        fading = random.standard_normal((self.antennas, _CHANNELS, _PLACEMENTS), np.float32)
        margin = margin + self.antenna_spread_db * by_antenna + _FADING_DB * fading
        rssi_dbm = np.where(margin > 0, _WEAKEST_DBM + margin, UNHEARD).astype(np.int8)
        # A log cannot show a tag that is never heard, so the fit leaves those out.
        return Scene(rssi_dbm.compress((margin > 0).any(axis=(0, 1)), axis=2))


# These are least-squares fits to the logs of an R420 (github.com/crozenboom/RFID-Locate-main). They
# fit the share of tags that are still unheard after 1, 2, 4, 8 and 16 channels, and the share that
# one antenna hears on one channel.
SITES = {
    "open": SceneFit(1, (-0.8, 16.7)),
    "room": SceneFit(4, (0.5, 6.8), 10.5),
    "crate": SceneFit(1, (-8.0, 5.4)),
}


class Reach:
    """Gives each tag one of a scene's placements, and so decides where the tag is heard.

    The placement follows from the tag's EPC, so adding or removing other tags does not change it.
    """

    def __init__(self, scene: Scene, epcs: EpcRows, seed: int) -> None:
        self._rssi_dbm = scene.rssi_dbm
        self.antennas, self.channels, placements = scene.rssi_dbm.shape
        self._placement: Indices = (tag_keys(epcs, seed ^ 0x91ACE) % placements).astype(np.intp)
        self._shift: Indices = (tag_keys(epcs, seed ^ 0x5417F) % self.channels).astype(np.intp)
        logged = {bytes.fromhex(epc): place for place, epc in enumerate(scene.epcs)}
        for index in range(len(epcs)) if logged else ():
            if (own := logged.get(epcs.one(index))) is not None:
                self._placement[index], self._shift[index] = own, 0
        self._cell = self._shift * placements + self._placement
        self._heard: dict[tuple[int, int], NDArray[np.uint8]] = {}

    def rssi_dbm(self, antenna: int, channel: int) -> NDArray[np.int8]:
        """Return every tag's signal strength.

        An antenna or channel outside the scene hears none.
        """
        if not (1 <= antenna <= self.antennas and 1 <= channel <= self.channels):
            return np.full(len(self._cell), UNHEARD, np.int8)
        cells = self._rssi_dbm[antenna - 1]
        first = (channel - 1) * cells.shape[1]
        rssi_dbm: NDArray[np.int8] = cells.take(self._cell + first, mode="wrap")
        return rssi_dbm

    def heard(self, antenna: int, channel: int) -> Flags:
        """Tell which tags are heard. A reader comes back to each channel, so the answer is kept."""
        if (packed := self._heard.get((antenna, channel))) is None:
            packed = np.packbits(self.rssi_dbm(antenna, channel) != UNHEARD)
            self._heard[antenna, channel] = packed
        return np.unpackbits(packed, count=len(self._cell)).view(np.bool_)

    def rssi_dbm_of(self, tag: int, antenna: int, channel: int) -> float:
        """Return the signal strength of one tag that this antenna and channel reach."""
        cells = self._rssi_dbm[antenna - 1]
        return float(
            cells.item((self._cell.item(tag) + (channel - 1) * cells.shape[1]) % cells.size)
        )

    def ever(self, antennas: int | None = None) -> Flags:
        """Tell which tags are heard on some channel of the first `antennas` antennas, or of any."""
        heard = (self._rssi_dbm[:antennas] != UNHEARD).any(axis=(0, 1))
        return np.asarray(heard)[self._placement]
