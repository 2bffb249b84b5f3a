"""llrpkit's client against our reader, and our client against llrpkit's emulator."""

import asyncio
import threading
from collections import Counter
from contextlib import contextmanager

import pytest
from llrpkit import Reader
from llrpkit.cli import app
from llrpkit.emulator import EmulatedTag, LLRPEmulator
from typer.testing import CliRunner

from tests.llrp_rig import field_of, link, on_tcp
from tests.shelves import drawn, tag_list
from tools.api import SurveyOptions, inventory, sample

LISTED = tag_list(2, 1)
IMPINJ_READERS = pytest.mark.parametrize("row", [{"model": "r420"}, {"impinj": True}], ids=str)


@IMPINJ_READERS
def test_its_command_runs_as_it_comes(row):
    with on_tcp(field_of(LISTED), **row) as server:
        arguments = ["inventory", "127.0.0.1", "--port", str(server.port), "--duration", "0.3"]
        done = CliRunner().invoke(app, arguments)
    assert done.exit_code == 0, done.output
    assert all(epc in done.output.upper() for epc in LISTED.epcs)


@IMPINJ_READERS
@pytest.mark.parametrize(("search_mode", "repeats"), [(2, True), (3, False)])
def test_rssi_fastid_and_tagfocus(row, search_mode, repeats):
    async def read(port):
        async with Reader("127.0.0.1", port) as reader:
            options = {"search_mode": search_mode, "include_tid": True, "include_phase": True}
            return [tag async for tag in reader.inventory(duration=0.3, session=1, **options)]

    with on_tcp(field_of(LISTED), **row) as server:
        tids = inventory(link=link(server.url), tid=True).tids
        tags = asyncio.run(read(server.port))
    assert {tag.epc.hex().upper(): (tag.tid.hex().upper(),) for tag in tags} == tids
    assert {tag.rssi_dbm for tag in tags} == {-50}
    assert {n > 1 for n in Counter(tag.epc for tag in tags).values()} == {repeats}


@contextmanager
def their_emulator(epcs):
    tags = [EmulatedTag(bytes.fromhex(epc)) for epc in epcs]
    emulator = LLRPEmulator(tags=tags, antenna_count=1, reads_per_sec=500)
    loop = asyncio.new_event_loop()
    loop.run_until_complete(emulator.start())
    thread = threading.Thread(target=loop.run_forever)
    thread.start()
    try:
        yield link(f"llrp://127.0.0.1:{emulator.port}", timeout=0.3)
    finally:
        asyncio.run_coroutine_threadsafe(emulator.stop(), loop).result()
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


def test_our_client_lists_and_surveys_their_emulators_tags():
    """It never stops by itself, and states no Gen2 capabilities. Its User banks hold zeros."""
    with their_emulator(LISTED.epcs) as reader:
        assert set(inventory(link=reader).tag_list.epcs) == set(LISTED.epcs)
        result = sample(LISTED, SurveyOptions(c=1, epc_only=True), link=reader, seed=1)
    assert [tag.info for tag in drawn(result)] == ["0000" * 31] * 2
