import epcpy
import pytest

from tools.jobs.generate import generate
from wire.errors import InputError


@pytest.mark.parametrize("kind", ["random", "consecutive", "sgtin"])
def test_a_seed_repeats_a_list_of_the_given_sizes(kind):
    tag_list = generate(3, [4, 1, 2], kind=kind, seed=1)
    assert [(c.id, len(c.epcs)) for c in tag_list.categories] == [(1, 4), (2, 1), (3, 2)]
    assert tag_list == generate(3, [4, 1, 2], kind=kind, seed=1)
    assert tag_list != generate(3, [4, 1, 2], kind=kind, seed=2)


def test_consecutive_epcs_count_up():
    values = [int(epc, 16) for epc in generate(2, 3, kind="consecutive").epcs]
    assert values == list(range(values[0], values[0] + 6))


def test_sgtin_categories_are_named_by_their_gtin():
    for category in generate(3, 2, kind="sgtin", seed=1).categories:
        assert {epcpy.get_gs1_key(epc) for epc in category.epcs} == {category.name}


@pytest.mark.parametrize(
    ("categories", "size", "kind"),
    [
        (0, 1, "random"),
        (65536, 1, "random"),
        (1, 0, "random"),
        (2, [1], "random"),
        (2, 10**12, "random"),
        (1, 1, "odd"),
    ],
)
def test_impossible_lists_are_refused(categories, size, kind):
    with pytest.raises(InputError):
        generate(categories, size, kind=kind)
