"""A conformance report for a person, and as JUnit XML for a CI server."""

from itertools import groupby
from textwrap import fill, indent
from xml.etree import ElementTree

from reader.wording import counted, plain
from tools.cli.terminal import heading, print_table
from tools.conformance.results import CheckResult, ConformanceReport, Verdict
from wire.bits import Bits
from wire.decode import decode
from wire.errors import FrameError

_LIST_COLUMNS = 96
# Longer lists would push the failure itself off the screen.
_MOST_NAMES, _MOST_FRAMES = 60, 200
_JUNIT_SUITE = "optc.conformance"
_JUNIT_ELEMENTS = {Verdict.FAILED: "failure", Verdict.NOT_RUN: "skipped"}


def print_report(report: ConformanceReport, *, list_all: bool = False) -> None:
    """Print the failures, the checks not run and a summary.

    `list_all` adds a table of every check that was run, and prints long lists in full.
    """
    for check in report.having(Verdict.FAILED):
        heading(f"FAILED {check.name} ({check.clause}): {check.rule}", "bold red")
        print(f"  {plain(check.detail or '')}")
        if list_all or len(check.frames) <= _MOST_FRAMES:
            print(indent(_reproduction(check, report.seed), "  "))
        else:
            print(f"  It takes {len(check.frames):,} frames to reproduce; --all lists them.\n")
    ran = [check for check in report.checks if check.verdict is not Verdict.NOT_RUN]
    if ran and list_all:
        rows = [(c.name, c.verdict.value, f"{c.cases:,}", c.clause, c.rule) for c in ran]
        print_table(("check", "result", "cases", "source", "rule"), rows, right={2})
        print()
    for verdict, title in ((Verdict.PASSED, "Passed, but"), (Verdict.NOT_RUN, "Not run:")):
        noted = sorted(
            (check.detail, check.name) for check in report.having(verdict) if check.detail
        )
        for detail, checks in groupby(noted, lambda check: check[0]):
            heading(f"{title} {detail}", "yellow")
            names = [name for _, name in checks]
            if len(names) > _MOST_NAMES and not list_all:
                names = [f"{len(names)} checks; --all lists them"]
            print(
                indent(fill(", ".join(names), _LIST_COLUMNS, break_on_hyphens=False), "  "),
                end="\n\n",
            )
    totals = ", ".join(f"{len(report.having(verdict))} {verdict.value}" for verdict in Verdict)
    heading(f"{totals}; {counted(len(report.tags), 'tag')} examined, seed {report.seed}")
    for epc in report.tags:
        print(f"  {plain(epc)}")


def _reproduction(check: CheckResult, seed: int) -> str:
    """Return a failure's frames as input for `optc send`, with the replies in comments."""
    lines = [f"# For `optc send --seed {seed}` on the same link:"] if check.frames else []
    replies = iter(check.replies)
    for frame in check.frames:
        if frame.isdigit():
            try:
                name = decode(Bits(frame)).NAME
            except FrameError:
                name = "A damaged frame"
            reply = next(replies)
            lines.append(f"# {name}, {'no reply' if reply == '-' else f'reply {reply}'}")
        lines.append(frame)
    return "".join(f"{line}\n" for line in lines)


def junit_xml(report: ConformanceReport) -> str:
    """Return the report as a JUnit XML document, in which a check not run is skipped."""
    totals = {
        "name": _JUNIT_SUITE,
        "tests": str(len(report.checks)),
        "failures": str(len(report.having(Verdict.FAILED))),
        "errors": "0",
        "skipped": str(len(report.having(Verdict.NOT_RUN))),
    }
    root = ElementTree.Element("testsuites", totals)
    suite = ElementTree.SubElement(root, "testsuite", totals)
    properties = ElementTree.SubElement(suite, "properties")
    for name, value in (("seed", str(report.seed)), ("tags", " ".join(report.tags))):
        ElementTree.SubElement(properties, "property", name=name, value=plain(value))
    for check in report.checks:
        case = ElementTree.SubElement(suite, "testcase", classname=_JUNIT_SUITE, name=check.name)
        if element := _JUNIT_ELEMENTS.get(check.verdict):
            # `plain` also escapes the control characters that XML cannot hold.
            told = ElementTree.SubElement(case, element, message=plain(check.detail or ""))
            told.text = _reproduction(check, report.seed)
        ElementTree.SubElement(case, "system-out").text = f"{check.clause}: {check.rule}"
    ElementTree.indent(root)
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + ElementTree.tostring(root, "unicode") + "\n"
