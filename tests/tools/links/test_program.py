"""`exec:`, with the released C template, with `optc send`, and with programs that misbehave."""

import shlex
import subprocess
import sys
import time
from pathlib import Path

import pytest

from tests.shelves import tag_list, write_list
from tests.tools.links.examples import EPC, RELEASED, compiled, copied, exec_url, failures
from tools import api


def built(folder, *edits):
    """The template of release 0.3.0, of which users have copies, perhaps with faults put in."""
    return exec_url(compiled(folder, copied("tag.c", folder, *edits, source=RELEASED)))


@pytest.fixture(scope="module")
def template(tmp_path_factory):
    return built(tmp_path_factory.mktemp("tag"))


@pytest.fixture
def tags(tmp_path):
    (tmp_path / "one.csv").write_text(f"epc,category,category_id\n{EPC},milk,1\n")
    return tmp_path / "one.csv"


def test_the_template_passes_the_suite(optc, template):
    run = optc("conformance", "--link", template, "--seed", 1)
    assert run.status == 0
    assert "88 passed, 0 failed, 1 not run" in run.out


def test_the_template_is_inventoried_and_surveyed(template, tags):
    link = api.LinkOptions(urls=(template,))
    result = api.sample(tags, api.SurveyOptions(protocol="select-uniform"), link=link, seed=1)
    assert [(t.epc, t.info[:8]) for t in result.categories[0].sampled] == [(EPC, "07EB0C15")]


def test_inventory_lists_the_template(optc, template):
    run = optc("inventory", "--link", template)
    assert (run.status, EPC in run.out) == (0, True)


@pytest.mark.parametrize(
    ("edit", "name"),
    [
        (('"~.", "-+"', '"+.", "-+"'), "action-3-sl"),
        (("put(reply, 0, 5)", "put(reply, 0, 4)"), "truncate-reply"),  # needs the tag's RN16
        (("state = READY, truncate_at = 0,", "state = READY,"), "truncate-power-up"),
    ],
)
def test_a_failure_is_reproduced_by_optc_send(optc, tmp_path, tags, edit, name):
    link = ("--link", built(tmp_path, edit), "--seed", 7)
    (failure,) = failures(optc("conformance", *link, "--json")).values()
    assert (failure["name"], len(failure["frames"]) <= 10) == (name, True)
    printed = optc("conformance", *link, "--only", name).out.split("\n\n")[0].splitlines()[2:]
    for lines in (failure["frames"], printed):
        replayed = optc("send", tags, *link, stdin="\n".join(lines))
        assert replayed.out.split() == failure["replies"]
    assert name == "action-3-sl" or max(map(len, failure["replies"])) > 16


def test_a_template_that_returns_early_from_a_select_past_the_end_is_told_so(optc, tmp_path):
    edit = (
        "|| target > SL) return;",
        "|| target > SL || (bank && last >= bank_bits[bank])) return;",
    )
    run = optc("conformance", "--link", built(tmp_path, edit), "--json")
    assert list(failures(run)) == ["bank-end"]
    assert failures(run)["bank-end"]["detail"].endswith("but it ignored the Select")
    actions = [check for check in run.objects[0]["checks"] if check["name"].startswith("action-")]
    assert [check["verdict"] for check in actions] == ["passed"] * 40


def test_a_pointer_of_8_bits_is_not_also_blamed_on_the_end_of_a_long_bank(optc, tmp_path):
    link = built(tmp_path, ("pointer = take_ebv(frame),", "pointer = take_ebv(frame) & 0xFF,"))
    assert list(failures(optc("conformance", "--link", link, "--json"))) == ["pointer-two-blocks"]


def test_the_templates_two_bugs_where_int_has_16_bits_are_both_named(optc, tmp_path):
    edits = ("1u << 24", "0"), ("rand() >> 7 & 0xFFFF", "(rand() & 0x7FFF) >> 7")
    found = failures(optc("conformance", "--link", built(tmp_path, *edits), "--json"))
    assert list(found) == ["pointer-three-blocks", "rn16-bits", "read-past-end"]
    assert "bits 8, 9, 10, 11, 12, 13, 14, 15 are always 0" in found["rn16-bits"]["detail"]


def test_the_released_sampling_example_passes_and_is_sent_rolls(optc, tmp_path, tags):
    link = exec_url(compiled(tmp_path, "-DSAMPLING", RELEASED / "tag.c", RELEASED / "sampling.c"))
    run = optc("conformance", "--sampling", "--link", link)
    assert "114 passed, 0 failed, 1 not run" in run.out
    trace, options = [], api.SurveyOptions(protocol="opt-s")
    (category,) = api.sample(tags, options, link=link, seed=1, trace=trace.append).categories
    assert [(tag.epc, tag.info[:8]) for tag in category.sampled] == [(EPC, "07EB0C15")]
    assert "Roll" in {line.frame for line in trace}


def test_a_crash_names_the_check_that_can_be_skipped(optc, tmp_path):
    link = built(
        tmp_path, ("    char effect =", "    if (action == 7) exit(4);\n    char effect =")
    )
    run = optc("conformance", "--link", link)
    assert (
        run.status,
        "status 4 (during action-7-sl; if it always stops there, try --skip" in run.err,
    ) == (3, True)
    assert optc("conformance", "--link", link, "--skip", "action-7-*").status == 0


def test_optc_send_is_such_a_program(tmp_path):
    listed = tag_list(4, 3)
    path = write_list(tmp_path / "tags.csv", listed)
    command = shlex.join([sys.executable, "-m", "tools", "send", str(path)])
    link = api.LinkOptions(urls=(f"exec:{command}",), timeout=60)
    assert api.conformance(count=1, link=link).passed
    there, here = api.sample(listed, seed=3, link=link), api.sample(listed, seed=3)
    assert (there.categories, there.bits) == (here.categories, here.bits)


def is_running(pid):
    """A killed process takes a moment to go, and may then wait to be reaped."""
    for _ in range(500):
        state = subprocess.run(["ps", "-o", "stat=", "-p", pid], capture_output=True, text=True)
        if state.stdout.strip()[:1] in ("", "Z"):
            return False
        time.sleep(0.01)
    return True


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("exit 7", "exited with status 7"),
        ("kill -SEGV $$", "was ended by signal 11"),
        ("sleep 60", "gave no answer in 1 s"),
        ("printf 0101; sleep 60", "gave no answer in 1 s"),
        ("yes ' ' | tr -d '\\n'", "bytes in one answer"),
        ("yes -- -", "no frame asked for"),
        ("echo hello; sleep 60", "answered 'hello', which is not bits"),
        ("echo; sleep 60", "answered '', which is not bits"),
        ("yes last words >&2", "gave no answer in 1 s"),
    ],
)
def test_a_bad_program_is_explained_and_ended_with_all_that_it_started(
    optc, tmp_path, script, message
):
    pids = tmp_path / "pids"
    await_frame = "while read line; do case $line in [01]*) break; esac; done"
    start = f"sleep 60 >/dev/null & echo $$ $! >{pids}; {await_frame}; echo last words >&2; "
    link = f"exec:{shlex.join(['sh', '-c', start + script])}"
    run = optc("conformance", "--link", link, "--timeout", 1 if "1 s" in message else 30)
    assert run.status == 3
    assert message in run.err
    assert "last words" in run.err
    assert len(run.err) < 1000
    assert not any(map(is_running, Path(pids).read_text().split()))


def test_a_program_that_outstays_its_input_is_ended(optc, tmp_path, tags):
    script = f"echo $$ >{tmp_path}/pid; read frame; echo -; sleep 60"
    run = optc("send", tags, "0000", "--link", f"exec:{shlex.join(['sh', '-c', script])}")
    assert (run.status, run.out) == (0, "-\n")
    assert not is_running((tmp_path / "pid").read_text().strip())


def test_a_hung_program_is_ended_even_if_optc_is_killed():
    script = "read frame; sleep 60 & echo $$ $!; sleep 60"
    start = (
        "import os\nfrom reader.links.program.child import Child\n"
        f"child = Child('', ['sh', '-c', {script!r}], 30, environment={{}})\n"
        "print(child.ask('0000'), flush=True)\nos.kill(os.getpid(), 9)"
    )
    pids = subprocess.run([sys.executable, "-c", start], capture_output=True, text=True).stdout
    assert [is_running(pid) for pid in pids.split()] == [False, False]


def test_a_program_that_fails_as_it_ends_is_reported(optc):
    script = "read frame; echo -; read end; echo 8 bytes leaked >&2; exit 23"
    run = optc("send", "0000", "--link", f"exec:{shlex.join(['sh', '-c', script])}")
    assert (run.status, run.out) == (0, "-\n")
    assert "exited with status 23 at the end. It last wrote: 8 bytes leaked" in run.err


def test_no_shell_runs_the_command(optc, tmp_path, tags):
    optc("send", tags, "0000", "--link", f"exec:echo - > {tmp_path}/made")
    assert not (tmp_path / "made").exists()


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["exec:"], 2, "exec:COMMAND"),
        (["exec:'tag"], 2, "no closing quotation"),
        (["exec:./no-such-tag"], 3, "cannot start ./no-such-tag"),
        (["exec:no-such-tag"], 3, "one in this folder is ./no-such-tag"),
        (["exec:cat", "--loss", 0.1], 2, "tags of its own"),
        (["exec:cat", "--link", "llrp://127.0.0.1"], 2, "only with other readers"),
        (["exec:cat", "--vcd", "out.vcd"], 2, "--vcd needs"),
        (["exec:cat", "--memory", "tid"], 2, "BANK=HEX"),
    ],
)
def test_bad_usage(optc, arguments, status, message):
    run = optc("conformance", "--link", *arguments)
    assert (run.status, message in run.err) == (status, True)
