"""The order in which categories get their IDs. Tags hold those, so no release may move them."""

from collections.abc import Iterable, Mapping

from reader.lists.files.table.categories import OTHER, CategorySource


def first_numbered(category_of: Mapping[str, str], source: CategorySource) -> list[str]:
    """As release 0.1.0 did: it read 96-bit EPCs only, and had pallets and assets in `other`."""
    names = released_names(category_of, source)
    if not source.by_class:
        return names
    others = [name for name in names if not name.isdigit()]
    successor = OTHER if OTHER in others else next(iter(others), OTHER)
    return list(dict.fromkeys(name if name.isdigit() else successor for name in names))


def released_names(category_of: Mapping[str, str], source: CategorySource) -> list[str]:
    """The categories that release 0.2.0 made of these tags. It knew four of GS1's schemes."""
    names: Iterable[str] = category_of.values()
    if source.by_class:
        known = ("30", "31", "33", "34", "36", "37", "38")
        names = (name if epc.startswith(known) else OTHER for epc, name in category_of.items())
    return list(dict.fromkeys(name or OTHER for name in dict.fromkeys(names)))


def id_order(released: Iterable[str], names: Iterable[str]) -> list[str]:
    """New categories come last, but the first takes the place of an `other` that has gone.

    If there is none, `other` stays in the order, and its ID unused.
    """
    order, now = dict.fromkeys(released), dict.fromkeys(names)
    new = [name for name in now if name not in order]
    successor = new.pop(0) if new and OTHER in order and OTHER not in now else OTHER
    return [*(successor if name == OTHER else name for name in order), *new]
