from functools import cache

import pytest

from tag_emulator.firmware import frames

_PARSE = cache(frames.parse)


@pytest.fixture(autouse=True)
def _frames_parsed_once(monkeypatch):
    """Every run sends much the same frames, and the firmware reads them a bit at a time."""
    monkeypatch.setattr(frames, "parse", _PARSE)
