"""The options that say where tags keep their category ID and their information."""

from typing import Annotated

from reader.lists.layout import MemoryLayout
from tools.cli.options.common import option
from tools.cli.options.groups import OptionGroup

_PANEL = "Where ordinary tags keep things"
_USUAL = MemoryLayout()


def _layout(
    id_address: Annotated[
        int, option("--id-address", "WORD", "The category ID's User word. Default: 0.", _PANEL)
    ] = _USUAL.id_address,
    info_bank: Annotated[
        str, option("--info-bank", "BANK", "user (default), tid or reserved.", _PANEL)
    ] = _USUAL.info_bank,
    info_address: Annotated[
        int, option("--info-address", "WORD", "The information's first word. Default: 1.", _PANEL)
    ] = _USUAL.info_address,
    info_words: Annotated[
        int,
        option("--info-words", "N", "Words of information. Default: the fields', or all.", _PANEL),
    ] = _USUAL.info_words,
) -> MemoryLayout:
    """Build a `MemoryLayout` from `--id-address` and the `--info-*` options."""
    return MemoryLayout(
        id_address=id_address, info_bank=info_bank, info_address=info_address, info_words=info_words
    )


LayoutGroup = Annotated[MemoryLayout, OptionGroup(_layout)]
