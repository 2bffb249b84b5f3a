"""Loading a user's protocol from a file or an installed package, and checking its declaration."""

import ast
import inspect
import os
import re
import sys
from collections.abc import Collection, Sequence
from contextlib import AbstractContextManager
from importlib.metadata import EntryPoint
from importlib.util import find_spec, module_from_spec
from itertools import combinations, count
from types import ModuleType

from reader.estimates.claims import Fairness
from reader.protocols import definition as parameters
from reader.protocols.definition import STEP_SECONDS, Protocol, Source
from reader.protocols.user.faults import defined_at, fault_at, guarding, source_of
from wire.decode import FRAME_TYPES
from wire.errors import InputError
from wire.link import Link
from wire.sampling.tag_side import TagHost, TagProgram
from wire.sampling.user_frames import UserFrame

_is_name = re.compile(r"[A-Za-z0-9][A-Za-z0-9_+-]{0,39}").fullmatch


def broken_rule(protocol: Protocol, taken_names: Collection[str]) -> str | None:
    """Return the first rule that a protocol's declaration breaks, or None if it breaks none."""
    name, seconds = protocol.name, protocol.step_seconds
    if not isinstance(name, str) or not _is_name(name):
        return f"a protocol's name is up to 40 letters, digits, - + and _, not {name!r:.60}"
    if name in taken_names:
        return f"the name {name} belongs to a built-in protocol; choose another"
    if protocol.fairness not in list(Fairness):
        return f"fairness must be one of {', '.join(Fairness)}, not {protocol.fairness!r:.60}"
    if seconds is not None and not (isinstance(seconds, int | float) and 0 < seconds <= 1e6):
        return f"step_seconds must be above 0 and at most 1,000,000, or None, not {seconds!r:.60}"
    if protocol.tag is not None and not (
        isinstance(protocol.tag, type) and callable(getattr(protocol.tag, "receive", None))
    ):
        return "the tag side must be a class with a method receive(frame)"
    return _broken_frame_rule(protocol.frames) or parameters.broken_rule(protocol.parameters)


def _broken_frame_rule(frames: object) -> str | None:
    if not isinstance(frames, Sequence) or not all(
        isinstance(each, type) and issubclass(each, UserFrame) and hasattr(each, "CODE")
        for each in frames
    ):
        return "frames must be a list of subclasses of UserFrame, each with a code"
    for first, second in combinations([*FRAME_TYPES, *frames], 2):
        if first.CODE == second.CODE:
            return f"{first.NAME} and {second.NAME} have one code; each frame needs its own"
        if first.CODE.startswith(second.CODE) or second.CODE.startswith(first.CODE):
            return (
                f"{first.NAME} ({first.CODE}) could be taken for {second.NAME} ({second.CODE}); "
                "no frame's code may be the start of another's"
            )
        if first.NAME == second.NAME:
            return f"there is already a frame named {second.NAME}; choose another name"
    return None


MAX_FILE_BYTES = 1 << 20

_copies = count()


def load_installed(entry: EntryPoint, taken_names: Collection[str]) -> Protocol:
    """Load the protocol that an installed package offers under an entry point."""
    label = f"entry point {entry.name} = {entry.value}"
    with guarding(Source(label), "importing it", STEP_SECONDS):
        spec, module, attribute = find_spec(entry.module), entry.module, entry.attr
    if spec is None or spec.origin is None:
        raise fault_at(label, None, f"there is no module {module}")
    protocol = load(Source(spec.origin, attribute or "PROTOCOL", module), taken_names)
    if protocol.name != entry.name:
        rule = f"the entry point {entry.name} must have its protocol's name, {protocol.name}"
        raise fault_at(spec.origin, None, rule)
    return protocol


def load(source: Source, taken_names: Collection[str] = ()) -> Protocol:
    """Run a protocol's file, and return the checked protocol that it declares.

    Each call runs the file afresh, so two copies share no variable.
    """
    text = _read(source.path) if source.text is None else source.text
    with guarding(source, "loading the file", STEP_SECONDS):
        module = _blank_module(source)
        tree = ast.parse(text, source.path)
        # Dataclasses look their module up by name while they are made.
        before = sys.modules.get(module.__name__)
        sys.modules[module.__name__] = module
        try:
            exec(compile(tree, source.path, "exec", dont_inherit=True), vars(module))
        finally:
            sys.modules.pop(module.__name__, None)
            if before:
                sys.modules[module.__name__] = before
    found: object = module
    for name in source.attribute.split("."):
        found = getattr(found, name, None)
    line = _line_of(source.attribute, tree)
    if not isinstance(found, Protocol):
        raise fault_at(source.path, line, f"the file must set {source.attribute} = Protocol(...)")
    return checked(found._with(source=source._replace(text=text)), taken_names, line)


def checked(protocol: Protocol, taken_names: Collection[str], line: int | None = None) -> Protocol:
    """Return a protocol if it keeps the rules, or raise a ProtocolError that names `line`."""
    source = source_of(protocol)
    if rule := broken_rule(protocol, taken_names):
        raise fault_at(source.path, line, rule)
    if not inspect.isgeneratorfunction(getattr(protocol.reader, "func", protocol.reader)):
        path, first_line = defined_at(protocol.reader, source)
        rule = "the reader side must be a generator function, which yields its frames"
        raise fault_at(path, first_line or line, rule)
    return protocol._with(fairness=Fairness(protocol.fairness), frames=tuple(protocol.frames))


def fresh_copy(protocol: Protocol) -> Protocol:
    """Load a protocol again from its file, if it has one, so the copy shares no variable."""
    if protocol.source is None:
        return protocol
    return load(protocol.source)._with(parameters=protocol.parameters, given=protocol.given)


def give_tag_side(protocol: Protocol, link: Link) -> None:
    """Make the link's tags run the protocol's tag side, if it has one.

    The tags get their own copy of the protocol, so that only bits can pass between the two sides.
    """
    if protocol.tag is None:
        return
    if not isinstance(link, TagHost):
        raise InputError(
            f"{protocol.name} has a tag side in Python, which only loopback can run. Leave out "
            "--link; or, if these tags already know the protocol, leave out its `tag`"
        )
    copy = fresh_copy(protocol)
    source = source_of(copy)

    def guard(method: str) -> AbstractContextManager[None]:
        return guarding(source, "the tag side", copy.step_seconds, getattr(copy.tag, method))

    link.run_on_tags(
        TagProgram(copy.tag or protocol.tag, tuple(copy.frames), guard, dict(copy.parameters))
    )


def _read(path: str) -> bytes:
    if not os.path.isfile(path):
        raise fault_at(path, None, "there is no such file")
    try:
        with open(path, "rb") as stream:
            text = stream.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise fault_at(path, None, f"cannot be read: {error.strerror}") from None
    if len(text) > MAX_FILE_BYTES:
        raise fault_at(path, None, f"longer than the limit of {MAX_FILE_BYTES:,} bytes")
    if b"\0" in text:
        raise fault_at(path, 1, "not UTF-8 text; if it is UTF-16, save it again as UTF-8")
    return text


def _blank_module(source: Source) -> ModuleType:
    if source.module and (spec := find_spec(source.module)):
        return module_from_spec(spec)
    module = ModuleType(f"optc_protocol_{next(_copies)}")
    module.__file__ = source.path
    return module


def _line_of(name: str, tree: ast.Module) -> int:
    """Return the line that last sets `name`, or the file's last statement if none does."""
    names = (node for node in ast.walk(tree) if isinstance(node, ast.Name))
    lines = [node.lineno for node in names if node.id == name and isinstance(node.ctx, ast.Store)]
    return max(lines or [node.lineno for node in tree.body], default=1)
