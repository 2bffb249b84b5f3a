import pytest

from reader.lists.tag_list import Category, TagList
from wire.errors import InputError

A, B = "A" * 24, "B" * 24
MILK = Category("milk", 1, (A,))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Category("", 1, (A,)), "name"),
        (lambda: Category("x", 0, (A,)), "id must be from 1 to 65,535"),
        (lambda: Category("x", 65536, (A,)), "id must"),
        (lambda: Category("x", "1", (A,)), "id must"),
        (lambda: Category("x", 1, (A,), 0), "sample_size"),
        (lambda: Category("x", 1, A), "tuple"),
        (lambda: Category("x", 1, ()), "no tags"),
        (lambda: Category("x", 1, (A.lower(),)), "upper-case"),
        (lambda: Category("x", 1, (A + "\n",)), "24"),
        (lambda: Category("x", 1, (7,)), "24"),
        (lambda: Category("x", 1, (A, B, B)), f"{B}.*more than once"),
        (lambda: TagList.of(MILK, Category("x", 1, (B,))), "ID 1"),
        (lambda: TagList.of(MILK, Category("milk", 2, (B,))), "name 'milk'"),
        (lambda: TagList.of(MILK, Category("x", 2, (A,))), A),
        (lambda: TagList((MILK,), (B,)), "those of its categories"),
        (lambda: TagList((MILK,), (A, A)), "those of its categories"),
        (lambda: TagList((MILK,), (A,), {A: "123"}), "info"),
        (lambda: TagList((MILK,), (A,) * 2_000_001), "at most 2,000,000"),
    ],
)
def test_a_list_built_by_hand_is_checked(build, message):
    with pytest.raises(InputError, match=message):
        build()


def test_a_category_does_not_share_the_callers_list():
    assert Category("milk", 1, [A]) == MILK


def test_new_warnings_leave_the_old_list_alone():
    tag_list = TagList.of(MILK)
    assert tag_list.with_warnings(["careful"]).warnings == ("careful",)
    assert tag_list.warnings == ()
