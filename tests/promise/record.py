"""Store what a release promises and writes. A stored folder is never edited or recorded again.

With the release's checkout as RELEASE, in this project's root:

    PYTHONPATH=RELEASE python tests/promise/record.py tests/promise/COMMIT
"""

import json
import os
import sys
from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory

PROTOCOLS = (
    *("opt-c", "opt-s", "tps", "acs", "select-uniform", "select-stride"),
    *("opt-c-impl", "random-select", "dts", "read-all"),
)
PLANNED = PROTOCOLS[4:9]
SHELVES = {
    "clean": "--seed 7",
    "rough": "--seed 7 --missing 0.25 --strays 0.1 --loss 0.03 --ber 0.001",
}
# Written to the folder by the options that name them.
LISTS = {
    "tags.csv": "generate -k 2 -n 9 --kind random --seed 1 -o tags.csv",
    "sgtin.csv": "generate -k 2 -n 3 --kind sgtin --seed 1 -o sgtin.csv",
    "cleaned.csv": "tags sgtin.csv --csv cleaned.csv",
    "provisioned.csv": "provision sgtin.csv --yes --seed 1 -o provisioned.csv",
    "inventory.csv": "inventory --field sgtin.csv --seed 1 -o inventory.csv",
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
}


def survey(protocol, shelf):
    return f"sample tags.csv -c 3 --protocol {protocol} {SHELVES[shelf]} --json"


def plan(protocol):
    return f"plan tags.csv -c 3 --protocol {protocol} --seed 7 --json"


def record(folder):
    import surface

    from tools import api
    from tools.cli import main

    def optc(command):
        with redirect_stdout(printed := StringIO()):
            assert main(command.split()) in (0, 1), command
        return printed.getvalue()

    def store(name, text):
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(text)

    def a_line_each(entries):
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        return "{\n" + ",\n".join(lines) + "\n}\n"

    folder.mkdir()
    os.chdir(folder)
    store("api.json", a_line_each({name: surface.describe_name(name) for name in api.__all__}))
    store("commands.json", a_line_each(surface.commands()))
    for command in (*LISTS.values(), *TABLES.values()):
        optc(command)
    for name in LISTS:
        store(f"lists/{name}.json", optc(f"tags {name} --json"))
    for name, command in OBJECTS.items():
        store(f"objects/{name}.jsonl", optc(f"{command} --json"))
    for protocol in PLANNED:
        store(f"plans/{protocol}.json", optc(plan(protocol)))
    for shelf in SHELVES:
        Path(shelf).mkdir()
        for protocol in PROTOCOLS:
            trace = f"{shelf}/{protocol}.trace.jsonl"
            store(f"{shelf}/{protocol}.json", optc(f"{survey(protocol, shelf)} --trace {trace}"))
    for protocol in PROTOCOLS[:5]:
        store(f"decoded/{protocol}.jsonl", optc(f"decode clean/{protocol}.trace.jsonl --json"))
    with TemporaryDirectory() as made:
        store("reproduce/result.json", optc(f"reproduce --quick --seed 1 --json -o {made}"))
        for table in Path(made).glob("*.csv"):
            store(f"reproduce/{table.name}", table.read_text().splitlines(keepends=True)[0])


if __name__ == "__main__":
    record(Path(sys.argv[1]))
