"""Loading a protocol from its file or its installed package, and checking what it declares."""

import ast
import inspect
import os
import re
import sys
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial
from importlib.metadata import EntryPoint
from importlib.util import find_spec, module_from_spec
from itertools import count
from types import ModuleType

from reader.estimates.claims import Fairness
from reader.rounds.definition import STEP_SECONDS, Protocol, Source
from reader.user_protocols.blame import broken, defined_at, guarding
from wire.decode import FRAME_TYPES
from wire.errors import InputError
from wire.link import Link
from wire.sampling.tag_side import TagHost, TagProgram
from wire.sampling.user_frames import UserFrame

MAX_FILE_BYTES = 1 << 20

_is_name = re.compile(r"[A-Za-z0-9][A-Za-z0-9_+-]{0,39}").fullmatch
_copies = count()


def source_of(entry: EntryPoint) -> Source:
    label = f"entry point {entry.name} = {entry.value}"
    with guarding(Source(label), "importing it", STEP_SECONDS):
        spec, module, attribute = find_spec(entry.module), entry.module, entry.attr
    if spec is None or spec.origin is None:
        raise broken(label, None, f"there is no module {module}")
    return Source(spec.origin, attribute or "PROTOCOL", module)


def load(source: Source, taken_names: Collection[str] = ()) -> Protocol:
    """Each call runs the file afresh, so two copies share no variable."""
    text = _read(source.path)
    module = _blank_module(source)
    with guarding(source, "loading the file", STEP_SECONDS):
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
        raise broken(source.path, line, f"the file must set {source.attribute} = Protocol(...)")
    if rule := _broken_rule(found, taken_names):
        raise broken(source.path, line, rule)
    if not inspect.isgeneratorfunction(getattr(found.reader, "func", found.reader)):
        path, first_line = defined_at(found.reader, source)
        rule = "the reader side must be a generator function, which yields its frames"
        raise broken(path, first_line or line, rule)
    protocol = replace(found, fairness=Fairness(found.fairness), frames=tuple(found.frames))
    object.__setattr__(protocol, "source", source)
    return protocol


def give_tag_side(protocol: Protocol, link: Link) -> None:
    """The tags get a copy of their own, so that only bits pass between the two sides."""
    if protocol.tag is None or protocol.source is None:
        return
    if not isinstance(link, TagHost):
        raise InputError(
            f"{protocol.name} has a tag side in Python, which only loopback can run. Leave out "
            "--link; or, if these tags already know the protocol, leave out its `tag`"
        )
    copy = load(protocol.source)
    suspect = getattr(copy.tag, "receive", None)
    guard = partial(guarding, protocol.source, "the tag side", copy.step_seconds, suspect)
    link.run_on_tags(TagProgram(copy.tag or protocol.tag, tuple(copy.frames), guard))


def _read(path: str) -> bytes:
    if not os.path.isfile(path):
        raise broken(path, None, "there is no such file")
    try:
        with open(path, "rb") as stream:
            text = stream.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise broken(path, None, f"cannot be read: {error.strerror}") from None
    if len(text) > MAX_FILE_BYTES:
        raise broken(path, None, f"longer than the limit of {MAX_FILE_BYTES:,} bytes")
    if b"\0" in text:
        raise broken(path, 1, "not UTF-8 text; if it is UTF-16, save it again as UTF-8")
    return text


def _blank_module(source: Source) -> ModuleType:
    if source.module and (spec := find_spec(source.module)):
        return module_from_spec(spec)
    module = ModuleType(f"optc_protocol_{next(_copies)}")
    module.__file__ = source.path
    return module


def _line_of(name: str, tree: ast.Module) -> int:
    """Where `name` is last set; or else the file's last statement, after which it was missed."""
    names = (node for node in ast.walk(tree) if isinstance(node, ast.Name))
    lines = [node.lineno for node in names if node.id == name and isinstance(node.ctx, ast.Store)]
    return max(lines or [node.lineno for node in tree.body], default=1)


def _broken_rule(protocol: Protocol, taken_names: Collection[str]) -> str | None:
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
    return _broken_frame_rule(protocol.frames)


def _broken_frame_rule(frames: object) -> str | None:
    if not isinstance(frames, Sequence) or not all(
        isinstance(each, type) and UserFrame in each.__mro__[1:] for each in frames
    ):
        return "frames must be a list of subclasses of UserFrame"
    known = list(FRAME_TYPES)
    for frame in frames:
        for other in known:
            if frame.CODE == other.CODE:
                return f"{other.NAME} and {frame.NAME} have one code; each frame needs its own"
            if frame.NAME == other.NAME:
                return f"there is already a frame named {frame.NAME}; choose another name"
        known.append(frame)
    return None
