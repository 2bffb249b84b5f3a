"""An emulated LLRP reader in this process."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tools.jobs.surveys import Tags, as_tag_list
from tools.seeds import resolve_seed
from tools.shelf.options import Shelf
from tools.shelf.stocking import make_field
from wire.paths import as_path


@contextmanager
def emulate(
    tags: Tags,
    *,
    model: str | None = None,
    antennas: int | None = None,
    shelf: Shelf | None = None,
    seed: int | None = 0,
    address: str = "0",
    certificate: str | Path | None = None,
    region: str | None = None,
) -> Iterator[str]:
    """Serve the tags as an LLRP reader until the block ends, and give the link's URL.

    `address` is `[HOST:]PORT`, where port 0 picks a free one. With `certificate`, a PEM file that
    also holds its key, the reader speaks TLS.
    """
    from tools.links.emulated_reader import emulated_reader, in_background, llrp_server

    field = make_field(as_tag_list(tags), shelf or Shelf(), resolve_seed(seed))
    row = emulated_reader(model=model, antennas=antennas, field=field, region=region)
    pem = Path(as_path(certificate, "the certificate")) if certificate else None
    with in_background(llrp_server(field, address, row, pem)) as server:
        yield server.url
