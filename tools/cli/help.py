"""Commands whose `--help` is listed as the flag that it is. typer would show a `<bool>`."""

from typing import Any

from typer.core import TyperCommand, TyperGroup


class _PlainHelpFlag:
    def get_help_option(self, ctx: Any) -> Any:
        flag = super().get_help_option(ctx)  # type: ignore[misc]
        if flag:
            flag.metavar = ""
        return flag


class Command(_PlainHelpFlag, TyperCommand):
    pass


class CommandGroup(_PlainHelpFlag, TyperGroup):
    pass
