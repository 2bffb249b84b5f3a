"""Reads the TOML file given to `--config`, whose keys are the names of a command's options."""

import inspect
import os
import tomllib
from collections.abc import Collection
from difflib import get_close_matches
from pathlib import Path
from typing import Any, get_args

from wire.errors import InputError

_MOST_BYTES = 1 << 20


def defaults_from(
    path: Path, name: str, command: Any, command_names: Collection[str]
) -> dict[str, Any]:
    """The values that a config file gives a command's parameters, by parameter name.

    Keys at the top of the file must be options of this command. A table named after a command,
    such as `[watch]`, holds options for that command alone, and they override those at the top.

    Raises:
        InputError: The file is no TOML, or has a key that the command does not know, or a value
            of the wrong type. Values are never shown, because one may be a secret.
    """
    stored = _read(path)
    tables = {n: stored.pop(n) for n in command_names if isinstance(stored.get(n), dict)}
    own: Any = tables
    for word in name.split():  # as in [masks.check]
        own = own.get(word) if isinstance(own.get(word), dict) else {}
    parameters = {
        _key(flag): parameter
        for parameter in command.params
        for flag in (*parameter.opts, *parameter.secondary_opts)
        if not parameter.is_eager
    }
    defaults, declared = {}, inspect.signature(command.callback).parameters
    for key, value in (*stored.items(), *own.items()):
        if (parameter := parameters.get(_key(key))) is None:
            if isinstance(value, dict):
                close = _suggestion(key, command_names)
                raise InputError(f"{path}: [{key}] is not named after a command{close}")
            advice = _suggestion(key, parameters)
            if not advice and key not in own:
                advice = ". If it is for another command, put it under that name, as in [watch]."
            raise InputError(f"{path}: optc {name} has no option {key!r}{advice}")
        defaults[parameter.name] = _value(path, key, value, parameter)
        if _takes_paths(declared[parameter.name].annotation):
            defaults[parameter.name] = _beside(path, defaults[parameter.name])
    return defaults


def _suggestion(key: str, known: Collection[str]) -> str:
    """Return "; did you mean X?" for the known name closest to `key`, or "" if none is close."""
    return "".join(f"; did you mean {each}?" for each in get_close_matches(key, known, 1))


def _key(flag: str) -> str:
    """Return a flag or a config key in the form used to compare them, such as "max-filters"."""
    return flag.lstrip("-").replace("_", "-")


def _read(path: Path) -> dict[str, Any]:
    """Parse a TOML file in UTF-8 or UTF-16, and raise `InputError` if that is not possible."""
    try:
        with path.open("rb") as stream:
            data = stream.read(_MOST_BYTES + 1)
        if len(data) > _MOST_BYTES:
            raise InputError(f"{path}: a config file has at most {_MOST_BYTES >> 20} MB")
        wide = data.startswith((b"\xff\xfe", b"\xfe\xff"))  # as PowerShell writes
        return tomllib.loads(data.decode("utf-16" if wide else "utf-8-sig"))
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except UnicodeError:
        raise InputError(f"{path}: it is not UTF-8 text; save it again as UTF-8") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path}: it is not valid TOML: {error}") from None


def _value(path: Path, key: str, value: object, parameter: Any) -> object:
    """Check the type of a config value, and convert it to what the command line would give.

    A flag gives a bool, which is inverted for a negative form such as `no-dtr`. An option that may
    be repeated gives a list of strings, and any other option gives one string.
    """
    if getattr(parameter, "is_flag", False):
        if not isinstance(value, bool):
            raise InputError(f"{path}: {key} must be true or false")
        return value != (_key(key) in map(_key, parameter.secondary_opts))
    repeats = parameter.multiple or parameter.nargs == -1
    values = value if isinstance(value, list) and repeats else [value]
    if any(isinstance(each, bool | list | dict) for each in values):
        raise InputError(
            f"{path}: {key} must be text or a number" + ", or a list of them" * repeats
        )
    texts = [str(each) for each in values]
    return texts if repeats else texts[0]


def _takes_paths(annotation: object) -> bool:
    """Return whether a type annotation is `Path`, or contains `Path` at any depth."""
    return annotation is Path or any(map(_takes_paths, get_args(annotation)))


def _beside(config: Path, value: object) -> object:
    """Resolve a path, or each path of a list, against the folder of the config file.

    A config file thus means the same wherever the command is started. `~` is expanded, and `-` is
    left as it is.
    """
    if isinstance(value, list):
        return [_beside(config, each) for each in value]
    return value if value == "-" else str(config.parent / os.path.expanduser(str(value)))
