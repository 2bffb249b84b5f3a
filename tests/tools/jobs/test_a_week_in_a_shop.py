"""A simulated week of sales and deliveries, with three readers, a reboot and one config file."""

import random
from contextlib import ExitStack
from datetime import date, datetime, timedelta
from pathlib import Path

import pytest

import optc as library
from tests.shop import GTINS, FakeTime, Zone, epc, write_shelf

HOUR, START = 3600, date(2027, 1, 4)
EVERY, REFRESH, LOW = 4 * HOUR, 8 * HOUR, 6
NAMES = ["milk", "eggs", "bread", "fish", "rice"]
ZONE_OF = [0, 0, 1, 2, 2]
FIRST_STOCK = [(0, 24, 4), (1, 30, 30), (2, 14, 6), (3, 12, 40)]  # product, tags, days it keeps
DELIVERIES = {26: (2, 20, 30), 50: (4, 16, 300), 99: (0, 20, 5), 130: (1, 10, 30)}  # by hour
REBOOT_HOURS = range(70, 79)


class Shop:
    """The truth: which tags are on the shelves, and when that changed."""

    def __init__(self, stack):
        self._random, self._serials, self._hour = random.Random(1), iter(range(1, 10_000)), 0
        self.dates, self.products, self.there = {}, {}, set()
        self.counts, self.expiring_since = [], {}
        for delivery in FIRST_STOCK:
            self._deliver(*delivery)
        self._record()
        models = {"model": "r420", "region": "etsi", "antennas": 1}
        self.zones = [Zone(stack, f"zone{n}.csv", **models) for n in range(3)]

    def _deliver(self, product, count, days):
        for _ in range(count):
            self.there.add(tag := epc(product, next(self._serials)))
            self.products[tag] = product
            self.dates[tag] = START + timedelta(days, hours=self._hour)

    def _record(self):
        today = (datetime(2027, 1, 4, 8) + timedelta(hours=self._hour)).date()
        for tag in sorted(self.there):
            if self.dates[tag] <= today + timedelta(3):
                self.expiring_since.setdefault(tag, self._hour)
        self.counts.append(
            {n: sum(NAMES[self.products[t]] == n for t in self.there) for n in NAMES}
        )
        for zone in range(3):
            tags = sorted(t for t in self.there if ZONE_OF[self.products[t]] == zone)
            write_shelf(f"zone{zone}.csv", tags, lambda tag: f"{self.dates[tag]:%Y%m%d}")

    def run_until(self, hour):
        while self._hour < hour:
            self._hour += 1
            for product, chance in enumerate((0.3, 0.1, 0.25, 0.02, 0.05)):
                stock = sorted(t for t in self.there if self.products[t] == product)
                if len(stock) > 1 and self._random.random() < chance:
                    self.there.remove(self._random.choice(stock))
            if self._hour in DELIVERIES:
                self._deliver(*DELIVERIES[self._hour])
            if self._hour in (REBOOT_HOURS.start, REBOOT_HOURS.stop):
                self.zones[1].switch(on=self._hour == REBOOT_HOURS.stop)
            self._record()


@pytest.fixture
def week(optc, tmp_path, monkeypatch):
    """The shop, and every change that was told, with its hour. The watch is restarted half-way."""
    monkeypatch.chdir(tmp_path)
    with ExitStack() as stack:
        shop, clock = Shop(stack), FakeTime()
        start = clock.now
        clock.on_sleep = lambda now: shop.run_until(round((now - start) / HOUR))
        monkeypatch.setattr("tools.jobs.watching.watch.time", clock)
        rows = "".join(f"{gtin},{name}\n" for gtin, name in zip(GTINS, NAMES, strict=True))
        Path("products.csv").write_text(f"gtin,name\n{rows}")
        Path("shop.toml").write_text(
            f'link = {[zone.url for zone in shop.zones]}\nproducts = "products.csv"\nseed = 1\n'
            '[inventory]\noutput = "tags.csv"\n'
            '[watch]\ntags = "tags.csv"\nepc-only = true\nfields = "best_before:date"\n'
            f'every = "4h"\nrefresh = "8h"\nlow-stock = {LOW}\nwhere = "best_before <= today+3"\n'
            'log = "shop.log"\nrepeat = 21\njson = true\n'
        )
        assert optc("inventory", "--config", "shop.toml").status == 0
        changes = []
        for _ in range(2):
            run = optc("watch", "--config", "shop.toml")
            assert run.status == 0, run.err
            changes += run.objects
            clock.sleep(EVERY)
    for change in changes:
        change["hour"] = round((datetime.fromisoformat(change["time"]).timestamp() - start) / HOUR)
    return shop, changes


def test_every_delivery_and_expiry_is_told_within_one_refresh_and_nothing_false(week):
    shop, changes = week

    def told(*kinds):
        return [change for change in changes if change["kind"] in kinds]

    def soon(since, change):
        return 0 <= change["hour"] - since <= REFRESH / HOUR

    delivered = told("new-category", "restocked")
    assert [(each["kind"], each["category"]) for each in delivered] == [
        ("restocked", "bread"),
        ("new-category", "rice"),
        ("restocked", "milk"),
        ("restocked", "eggs"),
    ]
    assert all(map(soon, DELIVERIES, delivered))

    matched = [(tag, change) for change in told("match") for tag in change["epcs"]]
    assert len(matched) == len(dict(matched)) > 30  # each once, though the watch was restarted
    assert all(soon(shop.expiring_since[tag], change) for tag, change in matched)
    assert shop.expiring_since.keys() & shop.there <= dict(matched).keys()

    ran_low = {
        n
        for n in NAMES
        for a, b in zip(shop.counts, shop.counts[16:], strict=False)
        if 0 < a[n] < LOW > b[n]
    }
    assert {change["category"] for change in told("low-stock")} >= ran_low > set()
    assert all(shop.counts[each["hour"]][each["category"]] < LOW for each in told("low-stock"))

    outage, back = told("outage", "reconnected")
    assert (outage["hour"], back["hour"]) == (72, 80)
    assert all(shop.zones[1].url in each["text"] for each in (outage, back))

    # No product ever sold out, and each value that is told of must be on a tag of that product.
    assert told("silent", "back") == []
    for change in told("value", "disagree", "agree"):
        held = {
            f"{day:%Y%m%d}"
            for t, day in shop.dates.items()
            if NAMES[shop.products[t]] == change["category"]
        }
        assert len(held) > 1
        assert set(change["info"]) <= held
    assert told("missing-rate") == []

    listed = library.read_tag_list("tags.csv")
    assert {each.name: each.id for each in listed.categories} == {
        n: i + 1 for i, n in enumerate(NAMES)
    }
    assert shop.there <= set(listed.epcs) < shop.dates.keys()
