"""The options that several commands share."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

import typer

from reader.options import DEFAULT_PROFILE, SurveyOptions
from reader.protocols.table import NAMES
from tools.commands.groups import Group
from tools.commands.list_options import ListFormatGroup
from tools.settings import LOOPBACK, LinkOptions, Shelf
from wire.memory import INFO_WORD


def option(name: str, metavar: str | None, text: str, panel: str | None = None) -> Any:
    # A flag has no metavar, and left at None typer would show it as taking a <bool>.
    return typer.Option(
        name, metavar=metavar or "", help=text, rich_help_panel=panel, show_default=False
    )


Seed = Annotated[int | None, option("--seed", "N", "Make the run repeatable.")]
Json = Annotated[bool, option("--json", None, "JSON, an object a line, instead of the table.")]
Repeat = Annotated[int, option("--repeat", "N", "Run N surveys, each with a fresh sample.")]
ProtocolName = Annotated[str | None, option("--protocol", "NAME", f"One of: {NAMES}.")]


_DRAW = "What to draw"


def _drawing(
    c: Annotated[
        int | None, option("-c", "N", "Tags to draw a category. Default: 5.", _DRAW)
    ] = None,
    success: Annotated[
        float | None,
        option("--success", "P", "Derive -c from the chance that a category answers.", _DRAW),
    ] = None,
    missing_rate: Annotated[
        float | None,
        option(
            "--missing-rate", "A", "The share of missing tags that --success allows for.", _DRAW
        ),
    ] = None,
    epc_only: Annotated[
        bool, option("--epc-only", None, "Select-only: the tags carry no category ID.", _DRAW)
    ] = False,
    max_filters: Annotated[
        int | None,
        option("--max-filters", "N", "Select-only: at most N Selects an inventory.", _DRAW),
    ] = None,
) -> SurveyOptions:
    return SurveyOptions(
        c=c, success=success, missing_rate=missing_rate, epc_only=epc_only, max_filters=max_filters
    )


DrawingGroup = Annotated[SurveyOptions, Group(_drawing)]

_COLLECT = "Collection"


def _survey(
    drawing: DrawingGroup,
    first_answer: Annotated[
        bool, option("--first-answer", None, "Move on once a category has answered.", _COLLECT)
    ] = False,
    retries: Annotated[
        int, option("--retries", "N", "Draw again from unanswered categories, N times.", _COLLECT)
    ] = 0,
    profile: Annotated[
        str, option("--profile", "NAME", "Timing: dense-m4 (default), dense-m8 or paper.", _COLLECT)
    ] = DEFAULT_PROFILE,
    info_address: Annotated[
        int,
        option(
            "--info-address", "WORD", "Select-only: first User word to read. Default: 1.", _COLLECT
        ),
    ] = INFO_WORD,
    info_words: Annotated[
        int, option("--info-words", "N", "Select-only: words to read. Default: all.", _COLLECT)
    ] = 0,
) -> SurveyOptions:
    return replace(
        drawing,
        first_answer=first_answer,
        retries=retries,
        profile=profile,
        info_address=info_address,
        info_words=info_words,
    )


SurveyGroup = Annotated[SurveyOptions, Group(_survey)]

_SHELF = "Emulated tags"


@dataclass(frozen=True)
class ShelfOptions:
    list_format: ListFormatGroup
    field: Annotated[
        Path | None, option("--field", "FILE", "The tags that are really there.", _SHELF)
    ] = None
    missing: Annotated[float, option("--missing", "A", "Share of tags taken away.", _SHELF)] = 0
    strays: Annotated[float, option("--strays", "A", "Share of unlisted tags added.", _SHELF)] = 0
    ber: Annotated[float, option("--ber", "P", "Chance that a bit flips.", _SHELF)] = 0
    loss: Annotated[float, option("--loss", "P", "Chance that a tag misses a frame.", _SHELF)] = 0
    no_user_memory: Annotated[
        bool, option("--no-user-memory", None, "Tags that hold nothing but an EPC.", _SHELF)
    ] = False

    @property
    def inputs(self) -> list[Path]:
        return [self.field] if self.field else []

    def load(self) -> Shelf:
        return Shelf(
            field=self.list_format.load_field(self.field) if self.field else None,
            missing=self.missing,
            strays=self.strays,
            ber=self.ber,
            loss=self.loss,
            user_memory=not self.no_user_memory,
        )


ShelfGroup = Annotated[ShelfOptions, Group(ShelfOptions)]

_LINK = "Link"


def _link(
    link: Annotated[
        list[str] | None,
        option("--link", "URL", "loopback (default), a serial port or URL, or llrp://HOST.", _LINK),
    ] = None,
    timeout: Annotated[
        float | None, option("--timeout", "SECONDS", "How long to wait for an answer.", _LINK)
    ] = None,
    baud: Annotated[int, option("--baud", "N", "Serial: default 115200.", _LINK)] = 115200,
    dtr: Annotated[bool | None, option("--dtr/--no-dtr", None, "Serial: set DTR.", _LINK)] = None,
    rts: Annotated[bool | None, option("--rts/--no-rts", None, "Serial: set RTS.", _LINK)] = None,
    antenna: Annotated[
        list[int] | None, option("--antenna", "N", "LLRP: may be repeated. Default: all.", _LINK)
    ] = None,
    power: Annotated[float | None, option("--power", "DBM", "LLRP: transmit power.", _LINK)] = None,
    session: Annotated[
        int | None, option("--session", "0-3", "LLRP: Gen2 session. Default: 0.", _LINK)
    ] = None,
    mode: Annotated[
        int | None, option("--mode", "ID", "LLRP: the reader's RF mode.", _LINK)
    ] = None,
    take_over: Annotated[
        bool, option("--take-over", None, "LLRP: delete other people's specs.", _LINK)
    ] = False,
) -> LinkOptions:
    return LinkOptions(
        urls=tuple(link or [LOOPBACK]),
        timeout=timeout,
        baud=baud,
        dtr=dtr,
        rts=rts,
        antennas=tuple(antenna or ()),
        power=power,
        session=session,
        mode=mode,
        take_over=take_over,
    )


LinkGroup = Annotated[LinkOptions, Group(_link)]
