"""`find` and `audit` against read-all: `python -m tools.benchmark.questions`.

Times are air on loopback, and an emulated R420's own clock in mode 2. The list that `find` is
given holds no values, so it learns nothing from it.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import date, timedelta
from typing import Any

import numpy as np

from reader.lists.fields.epc_date import dates_in
from tools.api import (
    Answer,
    Fields,
    LinkOptions,
    Shelf,
    SurveyOptions,
    TagList,
    audit,
    find,
    generate,
    sample,
)
from tools.benchmark.readers import emulated
from tools.cli.terminal import print_table

TAGS, ODD_TAGS = 3000, 27
FIELDS = Fields("best_before:date,temp:i16*0.1")
OPTIONS = SurveyOptions(fields=FIELDS.spec)
_TODAY = date(2027, 1, 14)
_QUESTIONS: dict[str, tuple[list[str], Callable[[Any, Any], bool]]] = {
    "a date": ([f"best_before < {_TODAY}"], lambda day, temp: day < _TODAY),
    "a signed number": (["temp <= -0.7"], lambda day, temp: 10 * temp <= -7),
    "both, each met by 9%": (
        ["best_before < 2027-02-10", "temp > 7.3"],
        lambda day, temp: day < date(2027, 2, 10) and 10 * temp > 73,
    ),
}


def store(categories: int) -> tuple[TagList, TagList]:
    """Make up a store, and return its tags as they are listed and as they are on the shelf.

    In the list, all the tags of a category hold one value. On the shelf, a few tags are old and
    frozen instead.
    """
    listed, random = (
        generate(categories, TAGS // categories, kind="sgtin", seed=1),
        np.random.default_rng(1),
    )
    infos: dict[str, str] = {}
    for category in listed.categories:
        infos |= dict.fromkeys(category.epcs, _words(random.integers(300), random.integers(80)))
    odd = {
        listed.epcs[n]: _words(-random.integers(1, 30), -random.integers(7, 99))
        for n in random.choice(TAGS, ODD_TAGS, replace=False).tolist()
    }
    return replace(listed, infos=infos), replace(listed, infos=infos | odd)


def _words(days: Any, tenths: Any) -> str:
    return FIELDS.encode({"best_before": _TODAY + timedelta(int(days)), "temp": tenths / 10})


def rows(categories: int, *, finding: bool) -> Iterator[list[str]]:
    listed, field = store(categories)
    bare = replace(listed, infos={})
    values = {epc: FIELDS.decode(info).values() for epc, info in field.infos.items()}
    with emulated(field, gone=0) as reader:
        places: list[dict[str, Any]] = [{"shelf": Shelf(field=field)}, {"link": reader}]
        everything = replace(OPTIONS, protocol="read-all")
        wholes = [sample(bare, everything, seed=1, **place).seconds.survey for place in places]

        def row(name: str, answers: list[Answer], truth: set[str]) -> list[str]:
            if any({match.epc for match in each.matches} != truth for each in answers):
                raise AssertionError(f"{name}: the wrong tags were named")
            pairs = zip(answers, wholes, strict=True)
            shares = (f"{a.seconds.survey / whole:.1%} by {a.collected_by}" for a, whole in pairs)
            return [name, str(categories), f"{len(truth) / TAGS:.1%}", *shares]

        for name, (where, holds) in _QUESTIONS.items() if finding else ():
            answers = [find(bare, OPTIONS, where=where, seed=1, **place) for place in places]
            yield row(f"find, {name}", answers, {e for e in values if holds(*values[e])})
        answers = [audit(listed, OPTIONS, seed=1, **place) for place in places]
        yield row("audit", answers, {e for e in values if field.infos[e] != listed.infos[e]})


def epc_date_row() -> list[str]:
    """Time `find` by the expiry date in the EPC, as a share of reading every tag.

    It runs once on loopback with the tag list, and once on an emulated reader without it. The
    result is a row of the benchmark's table.
    """
    shop, limit = generate(30, TAGS // 30, kind="dsgtin", seed=1), date(2027, 1, 1)
    truth = {epc for epc in shop.epcs if (dates_in(epc)["expiry"] or limit) < limit}
    shares = []
    with emulated(shop, gone=0) as reader:
        for listed, link in ((shop, LinkOptions()), (None, reader)):
            whole = sample(
                shop, SurveyOptions(protocol="read-all", info_words=2), seed=1, link=link
            )
            answer = find(listed, where=f"expiry < {limit}", seed=1, link=link)
            if {match.epc for match in answer.matches} != truth:
                raise AssertionError("a date in the EPC: the wrong tags were named")
            share = answer.seconds.survey / whole.seconds.survey
            shares.append(f"{share:.1%} by {answer.collected_by}")
    return ["find, a date in the EPC", "30", f"{len(truth) / TAGS:.1%}", *shares]


if __name__ == "__main__":
    table = [row for k in (6, 30, 60, 100, 300) for row in rows(k, finding=k == 300)]
    header = ("question", "categories", "matching", "of read-all's air", "of its time on LLRP")
    print_table(header, [epc_date_row(), *table], right=(1, 2))
