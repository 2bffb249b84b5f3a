"""The examples in the docstrings of public names run, and print what they show."""

import doctest
import inspect

import pytest

import optc

OUR_PACKAGES = ("optc", "wire", "reader", "tag_emulator", "tools")


def is_ours(thing):
    return thing.__module__.partition(".")[0] in OUR_PACKAGES


def docstrings_of(name):
    """Yield the docstring of a public name, and those of its public methods and properties."""
    thing = getattr(optc, name)
    if not is_ours(thing):
        return
    yield name, thing.__doc__
    for owner in filter(is_ours, thing.__mro__ if inspect.isclass(thing) else ()):
        for member in vars(owner):
            found = getattr(owner, member, None)
            if not member.startswith("_") and (
                inspect.isroutine(found) or inspect.isdatadescriptor(found)
            ):
                yield f"{owner.__name__}.{member}", found.__doc__


EXAMPLES = {
    where: text
    for name in optc.__all__
    for where, text in docstrings_of(name)
    if ">>>" in (text or "")
}


def test_examples_are_found_on_classes_functions_and_methods():
    assert {"Tag", "parse_bits", "Frame.parse"} <= EXAMPLES.keys()


@pytest.mark.parametrize("where", EXAMPLES)
def test_an_example_prints_what_it_shows(where, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"optc": optc, "__name__": __name__}
    example = doctest.DocTestParser().get_doctest(EXAMPLES[where], names, where, None, None)
    report = []
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS)
    assert not runner.run(example, out=report.append).failed, "".join(report)


@pytest.mark.parametrize("name", optc.__all__)
def test_a_public_name_and_its_public_members_have_docstrings(name):
    thing = getattr(optc, name)
    assert not is_ours(thing) or inspect.getdoc(thing)
    members = vars(thing) if is_ours(thing) and inspect.isclass(thing) else {}
    undocumented = [
        member
        for member, found in members.items()
        if not member.startswith("_")
        and (inspect.isfunction(found) or isinstance(found, property))
        and not inspect.getdoc(getattr(thing, member))
    ]
    assert not undocumented
