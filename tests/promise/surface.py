"""The public names and flags of whichever optc is imported, as plain values."""

import inspect
from dataclasses import fields, is_dataclass
from enum import Enum
from types import ModuleType

from typer.main import get_command

from tools import api, cli

OUR_PACKAGES = ("wire", "reader", "tag_emulator", "tools")
PROMISED_DUNDERS = ("__add__", "__enter__", "__exit__", "__iter__", "__len__")


def parameters(function):
    """Each as its name, its kind and its default. A default that is an object is only named."""

    def default(value):
        if value is inspect.Parameter.empty:
            return "required"
        plain = isinstance(value, int | float | str | tuple | None)
        return repr(value) if plain else type(value).__name__

    declared = inspect.signature(function).parameters.values()
    return [f"{each.name} {each.kind.name.lower()} {default(each.default)}" for each in declared]


def describe_class(cls):
    ours = [base for base in cls.__mro__ if base.__module__.split(".")[0] in OUR_PACKAGES]
    bases = [b.__name__ for b in cls.__mro__[1:-1] if b not in ours or b.__name__ in api.__all__]
    described = {"bases": bases}
    if issubclass(cls, Enum):
        return described | {"members": {member.name: member.value for member in cls}}
    if is_dataclass(cls) or issubclass(cls, tuple):
        names = [field.name for field in fields(cls)] if is_dataclass(cls) else list(cls._fields)
        described |= {"fields": names, "parameters": parameters(cls)}
    names = {name for base in ours for name in vars(base)} - set(described.get("fields", ()))
    public = sorted(name for name in names if name[0] != "_" or name in PROMISED_DUNDERS)
    return described | {
        "abstract": sorted(getattr(cls, "__abstractmethods__", ())),
        "methods": {n: parameters(m) for n in public if inspect.isroutine(m := getattr(cls, n))},
        "attributes": [name for name in public if not inspect.isroutine(getattr(cls, name))],
    }


def describe_name(name):
    value = getattr(api, name)
    return describe_class(value) if isinstance(value, type) else {"parameters": parameters(value)}


def commands(command=None, path="optc"):
    if command is None and hasattr(cli.app, "command_line"):
        command = cli.app.command_line()
    elif command is None:
        command = get_command(cli.app.app if isinstance(cli.app, ModuleType) else cli.app)
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    flags = {
        flag: {
            "takes_value": not each.is_flag,
            "repeats": each.multiple,
            "required": each.required,
            "default": None if each.default is None else str(each.default),
        }
        for each in command.params
        if each not in arguments
        for flag in (*each.opts, *each.secondary_opts)
    }
    shapes = [{"required": each.required, "many": each.nargs == -1} for each in arguments]
    found = {path: {"arguments": shapes, "flags": flags}}
    for name, inner in getattr(command, "commands", {}).items():
        found |= commands(inner, f"{path} {name}")
    return found
