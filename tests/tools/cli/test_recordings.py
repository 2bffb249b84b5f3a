import json
import struct
import tracemalloc
import wave
from pathlib import Path

import numpy as np
import pytest
import sigmf
from scipy.io import wavfile
from vcd.reader import TokenKind, tokenize

from tests.tools.recordings.air import FM0, M4, hiss, inventory, record, sent
from tools.jobs.waves import decode_recording
from wire.bits import Bits

POLLING = Path(__file__).parents[3] / "docs/examples/polling.py"
SCRIPT = inventory(M4, 1)
FRAMES = [(direction, bits.to01()) for direction, bits in sent(SCRIPT)]
SAMPLES = 0.7 * record(SCRIPT, M4, tag=0.1)
PAIRS = SAMPLES.view(np.float32).reshape(-1, 2)


def frames(run):
    assert run.status == 0, run.err
    return [(line["dir"], line["bits"]) for line in run.objects]


@pytest.fixture
def survey(optc, tmp_path, monkeypatch):
    """Makes trace.jsonl, and gives its lines and the result."""
    monkeypatch.chdir(tmp_path)
    optc("generate", "-k", 2, "-n", 6, "--seed", 1, "-o", "tags.csv")

    def run(protocol="opt-s", *more):
        flags = ["--protocol", protocol, "--seed", 1, "--trace", "trace.jsonl", "--json", *more]
        result = optc("sample", "tags.csv", "-c", 2, *flags).objects[0]
        return list(map(json.loads, Path("trace.jsonl").read_text().splitlines())), result

    return run


@pytest.mark.parametrize(
    ("protocol", "profile", "name"),
    [
        ("opt-s", "dense-m4", "air.sigmf"),
        ("opt-c", "paper", "air.sigmf-meta"),
        ("read-all", "dense-m8", "air.cf32"),
        ("read-all", "paper", "air.cf32"),
        (POLLING, "dense-m4", "air.cf32"),
    ],
)
def test_a_trace_comes_back_from_its_waveform(optc, survey, protocol, profile, name):
    lines, _ = survey(protocol, "--profile", profile)
    flags = ["--protocol", protocol, "--rate", 1e6]
    assert optc("wave", "trace.jsonl", "-o", name, "--profile", profile, *flags).status == 0
    run = optc("decode", name, "--json", *flags)
    assert run.err == ""
    for line, back in zip(lines, run.objects, strict=True):
        if line["frame"] == "Collision":
            assert (back["bits"], bool(back["fault"])) == ("", True)
        else:
            assert all(back[key] == line[key] for key in ("dir", "frame", "bits"))


def test_a_vcd_lasts_as_long_as_the_meter_says(optc, survey):
    lines, result = survey("read-all", "--profile", "paper")
    assert optc("wave", "trace.jsonl", "-o", "air.vcd").status == 0
    with open("air.vcd", "rb") as stream:
        tokens = list(tokenize(stream))
    times = [token.data for token in tokens if token.kind is TokenKind.CHANGE_TIME]
    labels = [token.data.value for token in tokens if token.kind is TokenKind.CHANGE_STRING]
    assert [label for label in labels if label != "-"] == [line["frame"] for line in lines]
    last_gap_us = 3 * 25 if lines[-1]["dir"] == "up" else 10 * 25
    air_us = (times[-2] - times[1]) / 1000 + last_gap_us
    assert air_us == pytest.approx(result["seconds"]["air"] * 1e6, abs=1)


@pytest.mark.parametrize("name", ["air.sigmf", "air.sigmf-meta"])
def test_the_sigmf_library_takes_our_files(optc, survey, name):
    lines, _ = survey()
    optc("wave", "trace.jsonl", "-o", name)
    optc("wave", "trace.jsonl", "-o", "air.cf32")
    theirs = sigmf.fromfile(name)
    theirs.validate()
    assert theirs.get_global_field("core:sample_rate") == 2e6
    assert [each["core:label"] for each in theirs.get_annotations()] == [x["frame"] for x in lines]
    assert np.array_equal(theirs.read_samples(), np.fromfile("air.cf32", "<c8"))


@pytest.mark.parametrize(
    ("datatype", "data"),
    [
        ("cf32_le", PAIRS),
        ("cf64_be", PAIRS.astype(">f8")),
        ("ci16_le", (PAIRS * 32767).astype("<i2")),
        ("ci8", (PAIRS * 127).astype("i1")),
        ("cu8", (PAIRS * 127 + 128).astype("u1")),
        ("ru16_le", (abs(SAMPLES) * 4000).astype("<u2")),
    ],
)
def test_we_take_the_sigmf_librarys_files(optc, tmp_path, datatype, data):
    data.tofile(tmp_path / "a.sigmf-data")
    fields = {"core:datatype": datatype, "core:sample_rate": 2e6}
    theirs = sigmf.SigMFFile(data_file=tmp_path / "a.sigmf-data", global_info=fields)
    theirs.add_capture(0)
    theirs.tofile(tmp_path / "a.sigmf-meta")
    theirs.archive(tmp_path / "b.sigmf")
    for name in ("a.sigmf-meta", "a.sigmf-data", "b.sigmf"):
        assert frames(optc("decode", tmp_path / name, "--json")) == FRAMES


@pytest.mark.parametrize(
    "data",
    [
        PAIRS,
        (PAIRS * 32767).astype(np.int16),
        (abs(SAMPLES) * 255).astype(np.uint8),
        (abs(SAMPLES).mean() - abs(SAMPLES)).astype(float),  # a sound card: inverted, with no DC
    ],
)
def test_wav(optc, tmp_path, data):
    wavfile.write(tmp_path / "a.wav", 2_000_000, data)
    assert frames(optc("decode", tmp_path / "a.wav", "--json")) == FRAMES


def test_a_wav_of_24_bits_whose_rate_is_overruled(optc, tmp_path):
    with wave.open(str(tmp_path / "a.wav"), "wb") as out:
        out.setparams((1, 3, 44100, 0, "NONE", ""))
        out.writeframes(b"".join(struct.pack("<i", int(x * 8e6))[:3] for x in abs(SAMPLES)))
    assert "rate of 44100" in optc("decode", tmp_path / "a.wav").err
    run = optc("decode", tmp_path / "a.wav", "--rate", "2e6", "--json")
    assert frames(run) == FRAMES
    assert "says its rate is 44,100 Hz" in run.err


@pytest.mark.parametrize(
    ("head", "spell", "encoding"),
    [
        ("", "{:.5f}\n".format, "ascii"),
        ("# scope\r\nCH1 (µV)\r\n", '"{:.4e}",\r\n'.format, "utf-16"),
        ("Amplitude é\n", lambda x: f"{x:.4f}\n".replace(".", ","), "cp1252"),
        ("", lambda x: f"{round(x * 1000)}\n", "utf-8-sig"),
    ],
)
def test_a_column_of_text(optc, tmp_path, head, spell, encoding):
    path = tmp_path / "scope.txt"
    path.write_bytes((head + "".join(map(spell, abs(SAMPLES).tolist()))).rstrip().encode(encoding))
    assert frames(optc("decode", path, "--rate", "2e6", "--json")) == FRAMES
    assert "give --rate" in optc("decode", path).err


def test_lines_that_may_have_been_samples_are_not_dropped_in_silence(optc, tmp_path):
    (tmp_path / "a.csv").write_text('volts\nn/a\n0.5\n""\n0.5\n')
    err = optc("decode", tmp_path / "a.csv", "--rate", "2e6").err
    assert "the last is 'n/a'" in err
    assert "line 4: empty cells" in err


def meta(**fields):
    return json.dumps({"global": {f"core:{key}": value for key, value in fields.items()}}).encode()


@pytest.mark.parametrize(
    ("name", "data", "rate", "message"),
    [
        ("a.cf32", SAMPLES.tobytes(), None, "give --rate"),
        ("a.cf32", SAMPLES.tobytes(), "2", "cannot be right"),
        ("a.cf32", SAMPLES.tobytes(), "nan", "cannot be right"),
        ("a.cf32", SAMPLES.tobytes(), "2e5", "rate must be wrong"),
        ("a.cf32", SAMPLES.tobytes(), "2e7", "rate must be wrong"),
        ("a.cf32", (PAIRS * 32767).astype("<i2").tobytes(), "2e6", "format is not cf32"),
        ("a.cf32", SAMPLES.astype("<c16").tobytes(), "2e6", "format is not cf32"),
        ("a.cf32", b"", "2e6", "empty"),
        ("a.bin", SAMPLES.tobytes(), "2e6", "format is unknown"),
        ("a.iq", SAMPLES.tobytes(), None, "give --format cf32"),
        ("a.wav", SAMPLES.tobytes(), None, "not WAV"),
        ("a.wav", b"RIFF\0\0\0\0WAVEfmt ", None, "cut short"),
        ("a.sigmf", SAMPLES.tobytes(), None, "no tar archive"),
        ("a.sigmf-data", SAMPLES.tobytes(), None, "a.sigmf-meta cannot be read"),
        ("b.sigmf-meta", b"{", None, "not valid JSON"),
        ("b.sigmf-meta", b"[]", None, "not SigMF"),
        ("b.sigmf-meta", meta(datatype="cf32_le"), None, "give --rate"),
        ("b.sigmf-meta", meta(datatype="cf16", sample_rate=2e6), None, "no sample format"),
        ("b.sigmf-meta", meta(sample_rate="fast"), None, "malformed"),
        ("b.sigmf-meta", meta(num_channels=2), None, "2 channels; give --channel 1/2 to 2/2"),
        ("b.sigmf-meta", meta(trailing_bytes=-1), None, "is no count"),
        ("b.sigmf-meta", meta(trailing_bytes=1 << 40), None, "cut short"),
        ("a.txt", b"0.5\n0.5\noops\n", "2e6", "line 3: 'oops'"),
        ("a.txt", b"0.5\n#DIV/0!\n0.5\n", "2e6", "line 2: '#DIV/0!'"),
        ("a.csv", b"t,v\n0.0,0.5\n0.1,0.5\n", "2e6", "single column"),
    ],
    ids=lambda value: "" if isinstance(value, bytes) else None,
)
def test_a_wrong_rate_or_format_is_named(optc, tmp_path, name, data, rate, message):
    (tmp_path / "b.sigmf-data").write_bytes(SAMPLES.tobytes())
    (tmp_path / name).write_bytes(data)
    run = optc("decode", tmp_path / name, *(["--rate", rate] if rate else []))
    assert (run.status, run.out) == (2, "")
    assert message in run.err


def interleaved(*channels):
    return np.stack(channels, axis=1).ravel()


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("cf32", SAMPLES),
        ("cs16", (PAIRS * 32767).astype("<i2")),
        ("cu8", (PAIRS * 127 + 127.5).round().astype("u1")),
        ("f32", np.abs(SAMPLES)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_format_overrules_a_files_name(optc, tmp_path, name, data):
    for path in (tmp_path / "a.iq", tmp_path / "a.cs8"):
        data.tofile(path)
        assert frames(optc("decode", path, "--format", name, "--rate", "2e6", "--json")) == FRAMES


def test_interleaved_channels_are_suggested_and_chosen(optc, tmp_path, monkeypatch):
    monkeypatch.setattr("tools.recordings.files.raw.BLOCK_SAMPLES", 1000)  # no multiple of 3
    idle = 0.001 * hiss(len(SAMPLES))
    interleaved(idle, SAMPLES, idle + 0.3j).tofile(tmp_path / "a.cf32")
    decode = ("decode", tmp_path / "a.cf32", "--rate", "2e6", "--json")
    assert "like 3 interleaved channels; if they are, give --channel 1/3" in optc(*decode).err
    run = optc(*decode, "--channel", "2/3")
    assert (frames(run), run.err) == (FRAMES, "")
    assert optc(*decode, "--channel", "1/3").status == 1


def test_sigmf_with_two_channels_a_header_and_trailing_bytes(optc, tmp_path):
    data = interleaved(0 * SAMPLES, SAMPLES).tobytes()
    (tmp_path / "a.sigmf-data").write_bytes(b"head" + data + b"\xff" * 1001)
    fields = {"datatype": "cf32_le", "sample_rate": 2e6, "num_channels": 2, "trailing_bytes": 1001}
    described = json.loads(meta(**fields)) | {"captures": [{"core:header_bytes": 4}]}
    (tmp_path / "a.sigmf-meta").write_text(json.dumps(described))
    run = optc("decode", tmp_path / "a.sigmf-meta", "--json", "--channel", "2/2")
    assert (frames(run), run.err) == (FRAMES, "")
    assert "it has 2 channels" in optc("decode", tmp_path / "a.sigmf-meta", "--channel", "1/3").err


@pytest.mark.parametrize(
    "choice",
    [("--format", "iq"), *(("--channel", text) for text in ("0/2", "3/2", "1", "1/999", ""))],
)
def test_a_bad_format_or_channel_is_refused(optc, tmp_path, choice):
    SAMPLES.tofile(tmp_path / "a.cf32")
    run = optc("decode", tmp_path / "a.cf32", "--rate", "2e6", *choice)
    assert (run.status, f"{' '.join(choice)}: write" in run.err) == (2, True)


def test_a_rate_that_is_half_right_is_decoded_and_questioned(optc, tmp_path):
    SAMPLES.tofile(tmp_path / "a.cf32")
    run = optc("decode", tmp_path / "a.cf32", "--rate", "1e6", "--json")
    assert frames(run) == FRAMES
    assert run.err.count("Tari is 40") == 1
    assert "wrong sample rate" in run.err
    assert "--channel 1/2" in run.err  # two channels that are much alike look just so


def test_damaged_samples_are_told_and_passed_over(optc, tmp_path):
    damaged = SAMPLES.copy()
    damaged[[100, 3000]] = np.nan
    (tmp_path / "a.cf32").write_bytes(damaged.tobytes()[:-3])
    run = optc("decode", tmp_path / "a.cf32", "--rate", "2e6", "--json")
    assert frames(run) == FRAMES
    assert "not numbers" in run.err
    assert "mid-sample" in run.err


def test_noise_gives_status_1(optc, tmp_path):
    hiss(50_000).tofile(tmp_path / "a.cf32")
    run = optc("decode", tmp_path / "a.cf32", "--rate", "2e6")
    assert (run.status, run.out) == (1, "")
    assert "no frames found" in run.err


def test_a_recordings_trace_with_marks_suits_the_other_commands(optc, survey):
    survey(POLLING)
    optc("wave", "trace.jsonl", "-o", "air.cf32")
    np.fromfile("air.cf32", "<c8")[2000:-1500].tofile("cut.cf32")
    run = optc("decode", "cut.cf32", "--rate", "2e6", "--json")
    names = [line["frame"] for line in run.objects]
    assert (names[0], names[-1], "Unknown" in names) == ("Undecoded", "Undecoded", True)
    assert optc("decode", stdin=run.out).out.count("Unknown bits=") == names.count("Unknown")
    assert "down Poll epc=" in optc("decode", "--protocol", POLLING, stdin=run.out).out
    assert "left out 2 undecoded" in optc("wave", "-", "-o", "again.vcd", stdin=run.out).err
    assert optc("send", "tags.csv", stdin=run.out).status == 0
    assert "(the recording starts in mid-command)" in optc("decode", "cut.cf32", "--rate", 2e6).out


def test_a_clear_command_with_a_bad_crc_keeps_what_was_heard(optc, survey):
    bad = Bits(SCRIPT[0][0].bits[:-1] + ~SCRIPT[0][0].bits[-1:]).to01()
    optc("wave", "-", "-o", "air.sigmf", stdin=bad)
    (line,) = optc("decode", "air.sigmf", "--json").objects
    assert (line["frame"], line["bits"], line["heard"]) == ("Undecoded", "", bad)


def test_a_part_of_a_trace_keeps_the_link_of_the_query_before_it(optc, survey):
    lines, _ = survey("read-all", "--profile", "paper")
    first = next(at for at, line in enumerate(lines) if line["frame"] == "ACK")
    part = ["wave", "trace.jsonl", "-o", "air.sigmf", "--frames", f"{first + 1}-{first + 2}"]
    optc(*part)
    ack, epc = optc("decode", "air.sigmf", "--json").objects
    assert [ack["bits"], epc["bits"]] == [line["bits"] for line in lines[first : first + 2]]
    assert epc["end_us"] - epc["start_us"] == pytest.approx((6 + 128 + 1) * 25, abs=2)
    optc(*part, "--no-replies")
    assert [line["frame"] for line in optc("decode", "air.sigmf", "--json").objects] == ["ACK"]


def test_a_picture_names_its_frames(optc, survey):
    survey(POLLING)
    assert optc("wave", "trace.jsonl", "-o", "air.svg", "--protocol", POLLING).status == 0
    assert all(text in Path("air.svg").read_text() for text in ("Poll, ", "epc=", "info="))
    assert "frames 1 to 40" in optc("wave", "-", "-o", "air.png", stdin="0000\n" * 41).err
    assert Path("air.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["-o", "air.mp3"], "format is chosen by"),
        (["-o", "air.cf32", "--rate", "5e5"], "at least 822,000 Hz"),
        (["-o", "air.vcd", "--frames", "x"], "write --frames as"),
        (["-o", "air.vcd", "--frames", "5-2"], "counted from 1"),
        (["-o", "air.vcd", "--frames", "999-"], "none is number 999"),
        (["-o", "air.png", "--frames", "1-99"], "up to 40 frames"),
        (["-o", "air.vcd", "--profile", "x"], "unknown timing profile"),
    ],
)
def test_wave_refuses_and_writes_nothing(optc, survey, flags, message):
    survey()
    run = optc("wave", "trace.jsonl", *flags)
    assert run.status == 2
    assert message in run.err
    assert not list(Path().glob("air*"))


def test_memory_does_not_grow_with_the_recording(tmp_path):
    part, peaks = record(inventory(FM0, 1), FM0, pause_us=15_000).tobytes(), []
    for copies in (5, 20):
        (tmp_path / "a.cf32").write_bytes(part * copies)
        tracemalloc.start()
        count = sum(1 for _ in decode_recording(tmp_path / "a.cf32", rate_hz=2e6))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert count == 5 * copies
    assert peaks[1] < 1.3 * peaks[0]
