from contextlib import nullcontext

import pytest

from reader.drivers.gen2.interrogator import Gen2Interrogator
from tests.llrp_rig import served
from tests.reader.jobs.stock.rig import LISTED
from tests.shelves import own_value, write_list
from tools.jobs import stock as stock_jobs
from tools.jobs import surveys


@pytest.fixture(params=["llrp", "bits"])
def on(request, optc, monkeypatch, tmp_path):
    """`on(tags, *arguments)` runs a command on tags that keep what is written to them."""
    monkeypatch.chdir(tmp_path)
    write_list(tmp_path / "tags.csv", LISTED, own_value)

    def run(field, *arguments, **options):
        if request.param == "bits":
            field.carrier(False)  # as when a link is opened
            field.carrier(True)
            for job in (stock_jobs, surveys):
                monkeypatch.setattr(
                    job, "open_link", lambda *_: nullcontext(Gen2Interrogator(field))
                )
            return optc(*arguments, **options)
        with served(field) as server:
            return optc(*arguments, "--link", server.url, **options)

    return run
