"""What every command shares: a short `--help` with an example, `--help-all`, and `--config`."""

import re
from functools import cache
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import typer
from typer.core import TyperCommand, TyperGroup


class _Everyday(NamedTuple):
    """A command's example, and the options that `--help` shows. None stands for all of them."""

    example: str
    options: str | None = None


_EVERYDAY = {
    "demo": _Everyday("--protocol opt-s", "--protocol -c --seed --json --all --trace"),
    "sample": _Everyday(
        "tags.csv -c 5 --link llrp://reader --epc-only",
        "-c --link --protocol --epc-only --fields --missing --seed --json --csv --trace --all",
    ),
    "size": _Everyday("--missing-rate 0.3 --success 0.99"),
    "plan": _Everyday(
        "tags.csv -c 5 --epc-only", "-c --protocol --epc-only --max-filters --seed --json"
    ),
    "find": _Everyday(
        'tags.csv --fields best_before:date --where "best_before < today+3"',
        "--where --fields --link --epc-only --all --json --csv",
    ),
    "audit": _Everyday(
        "tags.csv --link llrp://reader", "--expect --fields --link --all --json --csv"
    ),
    "watch": _Everyday(
        "tags.csv --link llrp://reader --epc-only --every 5m --refresh 2h --log shelf.log",
        "--every --link --log --refresh --where --low-stock --notify --fields --epc-only -c --json "
        "--config",
    ),
    "report": _Everyday("shelf.log -o report.html"),
    "tags": _Everyday(
        "export.xlsx --csv tags.csv", "--category --epc-column --fields --all --json --csv"
    ),
    "generate": _Everyday("-k 10 -n 100 -o tags.csv"),
    "inventory": _Everyday(
        "--link llrp://reader -o tags.csv",
        "--link --output --update --retire-after --products --seconds --log --json",
    ),
    "provision": _Everyday(
        "tags.csv --link llrp://reader --dry-run",
        "--link --dry-run --yes --output --fields --restore --password-file --json",
    ),
    "conformance": _Everyday(
        "--link line:/dev/ttyACM0 --sampling",
        "--link --sampling --only --skip --memory --all --seed --json --junit",
    ),
    "send": _Everyday(
        "tags.csv --seed 7 --check < trace.jsonl", "--check --link --seed --protocol"
    ),
    "decode": _Everyday("trace.jsonl"),
    "diff": _Everyday("golden.jsonl trace.jsonl"),
    "wave": _Everyday("trace.jsonl -o trace.vcd"),
    "emulate": _Everyday(
        "tags.csv --llrp 5084 --model r420",
        "--serial --llrp --model --antennas --air --missing --follow --seed",
    ),
    "compare": _Everyday(
        "tags.csv --protocol opt-c,opt-s,mine.py",
        "--protocol -c --repeat --missing --seed --json --csv",
    ),
    "sweep": _Everyday(
        "--protocol opt-c,opt-s --vary c=1,5,25 --repeat 10 -o results",
        "--vary --protocol --output --repeat --categories --size -c --plot --seed --jobs",
    ),
    "reproduce": _Everyday("--quick -o reproduction"),
    "masks check": _Everyday("masks.csv tags.csv", "--expect --link --all --json"),
    "masks make": _Everyday(
        "--gtin 00614141123452 --company-digits 7 --serials 1005..1030 --for llrp",
        "--gtin --serials --company-digits --filter-value --among --max-filters --for --json",
    ),
    "reader check": _Everyday("llrp://reader"),
    "board source": _Everyday("my_tag"),
    "board install": _Everyday("/dev/ttyACM0"),
    "board check": _Everyday("/dev/ttyACM0"),
    "board leave": _Everyday("/dev/ttyACM0"),
    "board emulate": _Everyday(""),
}


def _show_all(ctx: typer.Context, wanted: bool) -> None:
    """Print the help with every option and exit, if `--help-all` was given."""
    if wanted:
        ctx.meta["optc.help_all"] = True
        typer.echo(ctx.get_help())
        raise typer.Exit


def _read_config(ctx: typer.Context, path: Path | None) -> None:
    """Make the values in the `--config` file, if one was given, the command's defaults."""
    if path:
        from tools.cli.config import defaults_from

        names = {name.split()[0] for name in _EVERYDAY}
        ctx.default_map = defaults_from(path, _name(ctx), ctx.command, names)


@cache
def _shared_options() -> list[Any]:
    """Return the `--config` and `--help-all` options, which are added to every command.

    typer makes options only from a function's signature, so they are taken from a dummy command.
    """
    early = {"is_eager": True, "expose_value": False, "show_default": False}
    config_help = "Read options from this TOML file. The command line overrides them."

    def shared(
        config: Annotated[
            Path | None,
            typer.Option(
                "--config", metavar="FILE", callback=_read_config, help=config_help, **early
            ),
        ] = None,
        help_all: Annotated[
            bool,
            typer.Option(
                "--help-all", metavar="", callback=_show_all, help="Show every option.", **early
            ),
        ] = False,
    ) -> None: ...

    app = typer.Typer(add_completion=False)
    app.command()(shared)
    return list(typer.main.get_command(app).params)


def _name(ctx: Any) -> str:
    """Return the command's words after `optc`, such as "masks check"."""
    return str(ctx.command_path).partition(" ")[2]


class _PlainHelpFlag:
    """Lists `--help` as the flag that it is. typer would show it as taking a `<bool>`."""

    def get_help_option(self, ctx: Any) -> Any:
        flag = super().get_help_option(ctx)  # type: ignore[misc]
        if flag:
            flag.metavar = ""
        return flag


class Command(_PlainHelpFlag, TyperCommand):
    """A command of optc, with the shared options added to its own."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.params = [*self.params, *_shared_options()]
        # typer would keep a docstring's line breaks, and then wrap each line once more.
        self.help = re.sub(r"(?<=\S)\n(?=\S)", " ", self.help or "")

    def format_help(self, ctx: Any, formatter: Any) -> None:
        """Write the help with an example, showing only the everyday options unless `--help-all`."""
        everyday, every_parameter = _EVERYDAY[name := _name(ctx)], self.params
        self.epilog = f"Example: optc {name} {everyday.example}"
        if everyday.options and not ctx.meta.get("optc.help_all"):
            shown = {"--help-all", *everyday.options.split()}
            self.params = [
                each
                for each in every_parameter
                if each.param_type_name == "argument" or shown.intersection(each.opts)
            ]
        try:
            super().format_help(ctx, formatter)
        finally:
            self.params = every_parameter


class CommandGroup(_PlainHelpFlag, TyperGroup):
    """A command that has commands of its own, such as `optc board`."""
