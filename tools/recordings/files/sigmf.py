"""Reading and writing SigMF, which is a file of samples with a JSON file that describes it.

The two files lie side by side, or together in one tar archive.
"""

import json
import os
import tarfile
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any

from tools.files.output import replace_file
from tools.recordings.files.raw import raw_blocks
from tools.recordings.samples import Recording, Samples
from wire.errors import InputError

ARCHIVE, META, DATA = ".sigmf", ".sigmf-meta", ".sigmf-data"
_MOST_META_BYTES = 1 << 27
_SAMPLE_BYTES = 8


def read_sigmf(path: Path, stack: ExitStack) -> Recording:
    """Open a SigMF recording. Its rate is 0 if the metadata gives none."""
    if path.suffix.lower() in (META, DATA):
        with path.with_suffix(META).open("rb") as stream:
            meta = _metadata(stream)
        name = meta["global"].get("core:dataset")
        beside = path.with_name(Path(name).name) if name and isinstance(name, str) else None
        return _recording(meta, stack.enter_context((beside or path.with_suffix(DATA)).open("rb")))
    try:
        archive = stack.enter_context(tarfile.open(path))  # noqa: SIM115
        members = {member.name: member for member in archive if member.isfile()}
    except (tarfile.TarError, EOFError):
        raise InputError("the format is not SigMF: it is no tar archive, or is cut short") from None
    stems = [name.removesuffix(DATA) for name in members if name.endswith(DATA)]
    stems = [stem for stem in stems if stem + META in members and "/._" not in f"/{stem}"]
    if len(stems) != 1:
        raise InputError(
            f"this SigMF archive holds {len(stems)} recordings; unpack it, and name one {META} file"
        )
    described, data = (archive.extractfile(members[stems[0] + end]) for end in (META, DATA))
    assert described
    assert data
    return _recording(_metadata(described), data)


def _metadata(stream: IO[bytes]) -> dict[str, Any]:
    try:
        meta = json.loads(stream.read(_MOST_META_BYTES))
    except (ValueError, RecursionError) as error:
        raise InputError(f"its SigMF metadata is not valid JSON: {error}") from None
    if not isinstance(meta, dict) or not isinstance(meta.get("global"), dict):
        raise InputError('the format is not SigMF: its metadata has no "global" object')
    return meta


def _recording(meta: dict[str, Any], data: IO[bytes]) -> Recording:
    fields = meta["global"]
    size = data.seek(0, os.SEEK_END)
    try:
        rate_hz = float(fields.get("core:sample_rate") or 0)
        first, *later = [
            int(each.get("core:header_bytes", 0)) for each in meta.get("captures") or [{}]
        ]
        channels = int(fields.get("core:num_channels", 1))
        trailing = int(fields.get("core:trailing_bytes", 0))
        data.seek(first)
    except (AttributeError, TypeError, ValueError, OverflowError):
        raise InputError(
            "in its SigMF metadata, the rate, a count or a capture is malformed"
        ) from None
    if channels < 1 or trailing < 0:
        raise InputError("in its SigMF metadata, num_channels or trailing_bytes is no count")
    if any(later):
        raise InputError("it has headers among its samples; save the samples alone")
    if first + trailing > size:
        raise InputError("its header and trailing bytes are more than its data: it is cut short")
    datatype = str(fields.get("core:datatype")).strip()
    return Recording(rate_hz, raw_blocks(data, datatype, size - first - trailing), channels)


def write_sigmf(
    path: Path,
    blocks: Iterable[Samples],
    rate_hz: float,
    sample_count: int,
    labels: Iterable[tuple[int, int, str]],
    inputs: Iterable[Path],
) -> None:
    """Write samples as SigMF. Each label is a first sample, a count of samples, and a text."""
    keys = ("core:sample_start", "core:sample_count", "core:label")
    meta = {
        "global": {
            "core:datatype": "cf32_le",
            "core:sample_rate": rate_hz,
            "core:version": "1.2.0",
            "core:recorder": "optc",
            "core:description": "EPC Gen2 frames at baseband, made from a trace",
        },
        "captures": [{"core:sample_start": 0}],
        "annotations": [dict(zip(keys, label, strict=True)) for label in labels],
    }
    described = json.dumps(meta, indent=2).encode() + b"\n"
    data = (block.astype("<c8").tobytes() for block in blocks)
    if path.suffix.lower() != ARCHIVE:
        with (
            replace_file(path.with_suffix(META), inputs=inputs, binary=True) as meta_stream,
            replace_file(path.with_suffix(DATA), inputs=inputs, binary=True) as data_stream,
        ):
            meta_stream.write(described)
            data_stream.writelines(data)
        return
    stem = f"{path.stem}/{path.stem}"
    with replace_file(path, inputs=inputs, binary=True) as stream:
        _add(stream, stem + DATA, sample_count * _SAMPLE_BYTES, data)
        _add(stream, stem + META, len(described), [described])
        stream.write(bytes(2 * tarfile.BLOCKSIZE))


def _add(stream: IO[bytes], name: str, size: int, pieces: Iterable[bytes]) -> None:
    """Add a member to a tar stream piece by piece, which `TarFile.addfile` cannot do."""
    member = tarfile.TarInfo(name)
    member.size = size
    stream.write(member.tobuf(tarfile.PAX_FORMAT))
    stream.writelines(pieces)
    stream.write(bytes(-size % tarfile.BLOCKSIZE))
