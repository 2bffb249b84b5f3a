from pathlib import Path

EXAMPLES = Path(__file__).parents[4] / "docs/examples"
POLLING, BLOOM = str(EXAMPLES / "polling.py"), str(EXAMPLES / "bloom.py")
SLOTTED = str(EXAMPLES / "slotted.py")


def edited(path, *changes):
    """Write the polling example to `path`, with each old text replaced by the new one after it."""
    text = Path(POLLING).read_text()
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        assert text.count(old) == 1, old
        text = text.replace(old, new)
    path.write_text(text)
    return str(path)
