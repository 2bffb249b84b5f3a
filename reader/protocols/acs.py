"""ACS: TPS, with all the vectors of a frame compressed into one binary fraction."""

from functools import partial

from reader.protocols import tps
from wire.sampling.rivals import Acs

run = partial(tps.run, frame_type=Acs)
