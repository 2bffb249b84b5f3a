"""Looking inside the tags of a field, by EPC."""

from collections.abc import Iterator, Mapping

from tag_emulator.field.field import Field
from tag_emulator.firmware.sampling_tag import SamplingTag
from tag_emulator.tag_view import TagView
from wire.errors import InputError
from wire.tags.epc_rows import as_epc


class _TagInField(TagView):
    """A live view: each attribute is read from the field when it is asked for."""

    __slots__ = ("_field", "_index")

    def __init__(self, field: Field, index: int) -> None:
        self._field, self._index = field, index

    def _firmware(self) -> SamplingTag:
        return self._field.snapshot(self._index)


class FieldTags(Mapping[str, TagView]):
    """The tags of a field, each under the EPC that it held when this mapping was made."""

    def __init__(self, field: Field) -> None:
        self._field = field
        self._indices = {epc: index for index, epc in enumerate(field.epcs)}

    def __getitem__(self, epc: str) -> TagView:
        try:
            return _TagInField(self._field, self._indices[as_epc(epc)])
        except (KeyError, InputError):
            raise KeyError(f"no tag on this link has the EPC {epc!r}") from None

    def __iter__(self) -> Iterator[str]:
        return iter(self._indices)

    def __len__(self) -> int:
        return len(self._indices)

    def __repr__(self) -> str:
        return f"<{len(self):,} emulated tags, by EPC>"
