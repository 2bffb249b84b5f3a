"""The small store that `optc demo` surveys. Each tag holds a best-before date, as YYYYMMDD."""

from dataclasses import replace

from reader.lists.fields.spec import Fields
from reader.lists.tag_list import TagList
from tools.jobs.generate import generate

_PRODUCTS = (
    ("milk", 120, "20270104"),
    ("yoghurt", 80, "20270119"),
    ("eggs", 60, "20270111"),
    ("salmon", 24, "20261229"),
    ("coffee", 200, "20280301"),
    ("rice", 150, "20281130"),
)
_OLD_YOGHURT = "20261222"


def demo_store() -> TagList:
    """Make the store's tag list: six products, with an older date on some of the yoghurt."""
    made = generate(len(_PRODUCTS), [size for _, size, _ in _PRODUCTS], kind="sgtin", seed=0)
    categories = []
    infos: dict[str, str] = {}
    for category, (name, _, date) in zip(made.categories, _PRODUCTS, strict=True):
        categories.append(replace(category, name=name))
        infos |= dict.fromkeys(category.epcs, date)
        if name == "yoghurt":
            infos |= dict.fromkeys(category.epcs[:30], _OLD_YOGHURT)
    return TagList(tuple(categories), made.epcs, infos, fields=Fields("best_before:date"))
