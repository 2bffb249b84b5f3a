"""Store what a release promises and writes. A stored file is never edited or recorded again.

With the release's checkout as RELEASE, in this project's root:

    PYTHONPATH=RELEASE python tests/promise/record.py tests/promise/COMMIT

Then add COMMIT to RELEASES. A command that the release does not have is left out.
"""

import gzip
import json
import os
import shutil
import sys
from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory

RELEASES = ("cc08c50", "62129c5", "ba672d1")
PROTOCOLS = (
    *("opt-c", "opt-s", "tps", "acs", "select-uniform", "select-stride"),
    *("opt-c-impl", "random-select", "dts", "read-all"),
)
PLANNED = PROTOCOLS[4:9]
# The protocols that came with panels, and the lists that they survey.
LATER_PROTOCOLS = {
    "first-come": "tags.csv",
    "panel": "panels.csv",
    "polling.py": "tags.csv",
    "bloom.py": "tags.csv",
}
SHELVES = {
    "clean": "--seed 7",
    "rough": "--seed 7 --missing 0.25 --strays 0.1 --loss 0.03 --ber 0.001",
    "fading": "--seed 7 --missing 0.2 --burst 0.05 --dropout 0.02 --capture 0.3",
}
EXAMPLES = ("polling.py", "bloom.py", "tag.toml", "tag.v")
FIELDS = "--fields best_before:date,temp:i16*0.1"
DAIRY = """epc,category,best_before,temp
3034257BF7194E4000000001,milk,2027-01-04,3.5
3034257BF7194E4000000002,milk,2027-01-04,3.5
3034257BF7194E4000000003,milk,2026-12-22,-0.5
3034257BF7194E8000000001,cream,2027-02-01,4
"""
# Lists with no category column, whose IDs may have been written to tags.
BARE_LISTS = {
    "gid": ["350000001000002000000003", "350000001000002000000004", "350000001000001000000001"],
    "sgln": ["3234257BF460720000000190", "3234257BF460720000000191", "3234257BF460700000000001"],
    "sgtin-plus": [
        "F73795211411234538566CB0AFC4",
        "F73795211411234538566CB0AFC5",
        "F73095060001343528566CB0AFC4",
    ],
    "sgtin-96": ["3034257BF7194E8000000001", "3034257BF7194E4000000001"],
    "unknown": ["E2801160600002054CC2096F"],
}
# A release that takes only 96 bits can read the first of these.
BARE_LISTS["mixed-96"] = [epc for epcs in BARE_LISTS.values() for epc in epcs if len(epc) == 24]
BARE_LISTS["mixed"] = BARE_LISTS["sgtin-plus"] + BARE_LISTS["mixed-96"]
# An SSCC, a GRAI and a GIAI come first.
BARE_LISTS["assets"] = [
    *("3134257BF4499602D2000000", "3334257BF40C0E400000162E", "3434257BF40000000000162E"),
    *BARE_LISTS["mixed-96"],
]
# Written to the folder by the options that name them.
LISTS = {
    "tags.csv": "generate -k 2 -n 9 --kind random --seed 1 -o tags.csv",
    "sgtin.csv": "generate -k 2 -n 3 --kind sgtin --seed 1 -o sgtin.csv",
    "cleaned.csv": "tags sgtin.csv --csv cleaned.csv",
    "provisioned.csv": "provision sgtin.csv --yes --seed 1 -o provisioned.csv",
    "inventory.csv": "inventory --field sgtin.csv --seed 1 -o inventory.csv",
    "panels.csv": "provision tags.csv --user-words 4 --panels 4 -c 3 --yes --seed 1 -o panels.csv",
    "laid-out.csv": f"provision dairy.csv {FIELDS} --field blank.csv --user-words 8 --id-address 1"
    " --info-address 3 --yes --seed 1 -o laid-out.csv --backup backup.json",
}
TABLES = {
    "sample.csv": "sample tags.csv -c 2 --seed 7 --csv sample.csv",
    "compare.csv": "compare tags.csv -c 2 --seed 7 --protocol opt-s,dts --csv compare.csv",
}
# What each prints with --json.
OBJECTS = {
    "compare": "compare tags.csv -c 2 --seed 7 --protocol opt-s,dts",
    "size": "size --missing-rate 0.3 --success 0.99 --tags 100",
    "inventory": "inventory --field sgtin.csv --seed 1",
    "provision": "provision sgtin.csv --dry-run --seed 1",
    "conformance": "conformance --seed 1",
    "find": f"find dairy.csv {FIELDS} --where best_before<2027-01-01 --seed 1",
    "audit": f"audit dairy.csv {FIELDS} --seed 1",
}
WATCH = f"watch dairy.csv {FIELDS} -c 3 --every 0.01 --repeat 2 --seed 1 --log watch.log"
SWEEP = "sweep --protocol opt-c,opt-s --vary c=2,3 -k 2 -n 9 --repeat 2 --jobs 1 -o sweep"
READ_LOG = "inventory --field tags.csv --air room --seconds 0.3 --seed 1 --log reads.log"
REPLAY = "inventory --field tags.csv --air reads.log --thorough --seed 1"
C_EXAMPLE = ("tag.c", "sampling.c", "sampling.h")


def survey(protocol, shelf):
    tags = LATER_PROTOCOLS.get(protocol, "tags.csv")
    return f"sample {tags} -c 3 --protocol {protocol} {SHELVES[shelf]} --json"


def plan(protocol):
    return f"plan tags.csv -c 3 --protocol {protocol} --seed 7 --json"


def record(folder):
    import surface

    from tools import api
    from tools.cli import main

    commands = surface.commands()

    def known(command):
        name, *words = command.split()
        flags = commands.get(f"optc {name}", {}).get("flags")
        return flags and all(word in flags for word in words if word.startswith("--"))

    def optc(command, statuses=(0, 1)):
        with redirect_stdout(printed := StringIO()):
            assert main(command.split()) in statuses, command
        return printed.getvalue()

    def store(name, text):
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(text)

    def a_line_each(entries):
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        return "{\n" + ",\n".join(lines) + "\n}\n"

    def store_survey(name, command):
        store(f"{name}.json", optc(f"{command} --trace trace"))
        packed = gzip.compress(Path("trace").read_bytes(), mtime=0)
        Path(f"{name}.trace.jsonl.gz").write_bytes(packed)
        Path("trace").unlink()

    folder.mkdir()
    os.chdir(folder)
    store("api.json", a_line_each({name: surface.describe_name(name) for name in api.__all__}))
    store("commands.json", a_line_each(commands))
    for name, epcs in BARE_LISTS.items():
        store(bare := f"categories/{name}.csv", "\n".join(["epc", *epcs, ""]))
        if printed := optc(f"tags {bare} --json", statuses=(0, 2)):
            store(f"categories/{name}.json", printed)
    protocols = PROTOCOLS
    if known(WATCH):
        protocols += tuple(LATER_PROTOCOLS)
        for name in EXAMPLES:
            shutil.copy(Path(api.__file__).parents[1] / "docs/examples" / name, name)
        store("dairy.csv", DAIRY)
        store("blank.csv", "".join(line.split(",")[0] + "\n" for line in DAIRY.splitlines()))
        optc(WATCH)
    for command in filter(known, (*LISTS.values(), *TABLES.values())):
        optc(command)
    if known(SWEEP):
        for name in C_EXAMPLE:
            shutil.copy(Path(api.__file__).parents[1] / "docs/examples" / name, name)
        optc(f"{SWEEP} --seed 5")
        for plot in Path("sweep").glob("plot.*"):
            plot.unlink()
        optc(READ_LOG)
        with api.emulate(api.generate(2, 9, seed=1), model="r420", seed=1) as url:
            store("reader-check.jsonl", optc(f"reader check {url} --json"))
    for name in filter(os.path.exists, LISTS):
        store(f"lists/{name}.json", optc(f"tags {name} --json"))
    for name, command in OBJECTS.items():
        if known(command):
            store(f"objects/{name}.jsonl", optc(f"{command} --json"))
    for protocol in PLANNED:
        store(f"plans/{protocol}.json", optc(plan(protocol)))
    for shelf in SHELVES:
        for protocol in protocols:
            if known(command := survey(protocol, shelf)) and shelf != "fading":
                store_survey(f"{shelf}/{protocol}", command)
            if known(command := f"{command} --no-recovery"):
                store_survey(f"{shelf}-no-recovery/{protocol}", command)
    for protocol in PROTOCOLS[:5]:
        with TemporaryDirectory() as made:
            optc(f"{survey(protocol, 'clean')} --trace {made}/trace")
            store(f"decoded/{protocol}.jsonl", optc(f"decode {made}/trace --json"))
    with TemporaryDirectory() as made:
        store("reproduce/result.json", optc(f"reproduce --quick --seed 1 --json -o {made}"))
        for table in Path(made).glob("*.csv"):
            store(f"reproduce/{table.name}", table.read_text().splitlines(keepends=True)[0])


if __name__ == "__main__":
    record(Path(sys.argv[1]))
