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
    """Serve tags as an emulated LLRP reader in this process. Use it in a `with`.

    Args:
        tags: The tag list: a `TagList`, or the path of one.
        model: The reader to emulate, such as "r420" or "fx9600". The default is "plain".
        antennas: How many antenna ports it has. By default, as many as the model has.
        shelf: Missing tags, strays and bad air.
        seed: Makes the run repeatable. None takes a fresh seed.
        address: Where to listen, as "[HOST:]PORT". Port 0 picks a free one.
        certificate: A PEM file with a certificate and its key. With it, the reader speaks TLS.
        region: The radio rules that set its channels, such as "fcc" or "etsi".

    Yields:
        The reader's URL, to give to a job as its `link`. The reader stops when the block ends.

    Raises:
        InputError: The list cannot be read, or the model or the region is unknown.

    Examples:
        >>> tags = optc.generate(2, 5, seed=1)
        >>> with optc.emulate(tags) as url:
        ...     len(optc.inventory(link=url).tag_list.epcs)
        10
    """
    from tools.links.emulated_reader import emulated_reader, in_background, llrp_server

    field = make_field(as_tag_list(tags), shelf or Shelf(), resolve_seed(seed))
    row = emulated_reader(model=model, antennas=antennas, field=field, region=region)
    pem = Path(as_path(certificate, "the certificate")) if certificate else None
    with in_background(llrp_server(field, address, row, pem)) as server:
        yield server.url
