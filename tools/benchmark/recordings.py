"""The decoder of recordings in noise, its speed and its memory.

`python -m tools.benchmark.recordings`. The signals are synthetic. Times are processor time.
Needs Linux or macOS for the memory figure, and 1 GB of temporary disk.
"""

import subprocess
import sys
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from reader.meter import TraceLine
from tools.api import SurveyOptions, generate, sample
from tools.cli.terminal import heading, print_table
from tools.recordings.baseband import BACKSCATTER, baseband
from tools.recordings.receiver.stream import receive
from tools.recordings.samples import Recording, Samples, moving_mean
from tools.recordings.timeline import Burst, lay_out
from wire.bits import Bits
from wire.gen2.line_codes.backscatter import decode_replies
from wire.gen2.line_codes.edges import without_glitches
from wire.gen2.timing import PROFILES

_TAG = BACKSCATTER * complex(np.exp(1j))
_CLOCK = 1.03  # of the tags, over what the Query asks for
_RATES_HZ = {"dense-m4": 2e6, "paper": 5e5}
_SNRS_DB = (8, 10, 12, 14, 16, 20)


def inventory(profile: str, tag_count: int) -> list[Burst]:
    """Read every tag of an emulated shelf, and return the bursts that this puts on the air.

    Collisions and empty slots are included.
    """
    lines: list[TraceLine] = []
    options = SurveyOptions(c=1, protocol="read-all", profile=profile)
    sample(generate(1, tag_count, seed=1), options, seed=1, trace=lines.append)
    asked = PROFILES[profile]
    exact = lay_out(lines, asked)
    quick = lay_out(lines, replace(asked, blf_khz=asked.blf_khz * _CLOCK))
    return [
        slow if slow.line.dir == "down" else slow._replace(waveforms=fast.waveforms)
        for slow, fast in zip(exact, quick, strict=True)
    ]


def noisy(bursts: Sequence[Burst], rate_hz: float, snr_db: float) -> Samples:
    """Return the baseband samples of these bursts, with Gaussian noise added.

    `snr_db` is a reply's Eb/N0. A reply's two states lie at +A and -A from their mean.
    """
    profile = bursts[0].profile
    samples_a_bit = rate_hz * profile.tpri_us * profile.miller / 1e6 / _CLOCK
    deviation = abs(_TAG) / 2 * (samples_a_bit / 2 / 10 ** (snr_db / 10)) ** 0.5
    clean = np.concatenate(list(baseband(bursts, rate_hz, _TAG)))
    noise = np.random.default_rng(round(snr_db)).standard_normal(2 * len(clean), np.float32)
    samples: Samples = clean + float(deviation) * noise.view(np.complex64)
    return samples


def by_edges(samples: Samples, burst: Burst, per_us: float) -> Bits | None:
    """Decode one reply in the plainest way, and return its bits, or None if that fails.

    It smooths the samples, slices them, and times the edges. `burst` tells it everything about the
    reply except the bits.
    """
    chip = burst.profile.tpri_us / 2 * per_us
    own = samples[int(burst.start_us * per_us - 2 * chip) : int(burst.end_us * per_us + 2 * chip)]
    level = moving_mean(((own - own.mean()) / _TAG).real, int(chip)).real
    before = np.flatnonzero(np.diff(level > 0))
    edges = before + level[before] / (level[before] - level[before + 1])
    replies = decode_replies(
        without_glitches(edges.tolist(), 0.4 * chip), [burst.profile.miller], len(burst.line.bits)
    )
    return next((reply.bits for reply in replies if not reply.fault), None)


def scores(bursts: Sequence[Burst], rate_hz: float, snr_db: float) -> Counter[str]:
    samples = noisy(bursts, rate_hz, snr_db)
    starts = np.array([burst.start_us for burst in bursts])
    tally = Counter(f"sent {burst.line.frame}" for burst in bursts)
    tally["sent command"] = sum(burst.line.dir == "down" for burst in bursts)
    for frame in receive(Recording(rate_hz, iter([samples]))):
        if not frame.fault:
            line = bursts[int(np.argmin(np.abs(starts - frame.start_us)))].line
            right = (line.dir, line.bits) == (frame.dir, frame.bits)
            tally["wrong" if not right else "command" if line.dir == "down" else line.frame] += 1
    for burst in bursts:
        if burst.line.frame in ("RN16", "EPC"):
            bits = by_edges(samples, burst, rate_hz / 1e6)
            tally[f"edges {burst.line.frame}"] += bits == burst.line.bits
    return tally


def noise_rows(profile: str, tag_count: int, snrs_db: Sequence[float]) -> Iterator[list[str]]:
    bursts = inventory(profile, tag_count)
    for snr_db in snrs_db:
        tally = scores(bursts, _RATES_HZ[profile], snr_db)
        kinds = ("command", "RN16", "EPC", "edges RN16", "edges EPC")
        shares = (f"{tally[kind] / tally['sent ' + kind.split()[-1]]:.0%}" for kind in kinds)
        yield [profile, f"{snr_db:g}", *shares, f"{tally['wrong']} of {len(bursts):,}"]


def samples_a_second(samples: Samples, rate_hz: float) -> float:
    blocks = (samples[at : at + (1 << 18)] for at in range(0, len(samples), 1 << 18))
    start = time.process_time()
    for _ in receive(Recording(rate_hz, blocks)):
        pass
    return len(samples) / (time.process_time() - start)


def speed_row(bursts: Sequence[Burst], rate_hz: float) -> list[str]:
    """Time the decoder, and return a table row from the best of three runs.

    The cells are the sample rate in MHz, the millions of samples decoded a second, and the time as
    a multiple of that of `by_edges`. The latter leaves out the commands, and the search for
    replies.
    """
    samples = noisy(bursts, rate_hz, 25)
    pace, plain_seconds = 0.0, float("inf")
    for _ in range(3):
        pace = max(pace, samples_a_second(samples, rate_hz))
        start = time.process_time()
        for burst in bursts:
            if burst.line.dir == "up":
                by_edges(samples, burst, rate_hz / 1e6)
        plain_seconds = min(plain_seconds, time.process_time() - start)
    ratio = len(samples) / pace / plain_seconds
    return [f"{rate_hz / 1e6:g}", f"{pace / 1e6:.1f}", f"{ratio:.1f}"]


def command_cost(samples: Samples, rate_hz: float, size_bytes: float) -> tuple[float, float]:
    """Run `optc decode` on a file of these samples, repeated to about `size_bytes`.

    Return its peak memory in bytes, and the number of samples that it decodes a second.
    """
    copies = max(1, round(size_bytes / samples.nbytes))
    with TemporaryDirectory() as folder:
        path = Path(folder, "long.cf32")
        with path.open("wb") as stream:
            stream.writelines([samples.tobytes()] * copies)
        decode = [sys.executable, "-m", "tools", "decode", str(path), "--rate", str(rate_hz)]
        # A child's peak starts at its parent's size, so a small process stands between.
        done = subprocess.run(
            [sys.executable, "-c", _MEASURE, *decode], capture_output=True, text=True, check=True
        )
    peak, seconds = map(float, done.stdout.split())
    return peak * (1 if sys.platform == "darwin" else 1024), copies * len(samples) / seconds


_MEASURE = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_maxrss, used.ru_utime + used.ru_stime)
"""


def main(tag_count: int = 100, size_bytes: float = 1e9) -> None:
    heading("Frames decoded, by a reply's Eb/N0")
    header = ["profile", "dB", "commands", "RN16", "EPC", "RN16 by edges", "EPC by edges", "wrong"]
    rows = [row for name in _RATES_HZ for row in noise_rows(name, tag_count, _SNRS_DB)]
    print_table(header, rows, right=range(1, 8))

    heading("Millions of samples a second, in an inventory that never pauses")
    bursts = inventory("dense-m4", tag_count // 3)
    speeds = [speed_row(bursts, rate_hz) for rate_hz in (1e6, 2e6, 4e6, 10e6)]
    print_table(["recorded", "decoded", "time over that by edges"], speeds, right=(0, 1, 2))

    heading("optc decode on a file, at 2 million samples a second")
    samples, sizes = noisy(bursts, 2e6, 25), (size_bytes / 20, size_bytes)
    costs = [(size, *command_cost(samples, 2e6, size)) for size in sizes]
    cells = [
        [f"{a / 1e6:,.0f}", f"{peak / 1e6:.0f}", f"{pace / 1e6:.1f}"] for a, peak, pace in costs
    ]
    print_table(["file, MB", "peak memory, MB", "million samples a second"], cells, right=(0, 1, 2))


if __name__ == "__main__":
    main()
