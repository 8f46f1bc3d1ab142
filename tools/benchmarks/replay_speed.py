"""Replay to JSON Lines beside an offline script on pyxdf and SciPy; and `attnbci --help` beside bare Python.

python tools/benchmarks/replay_speed.py [--minutes 20] [--against COMMAND]
"""

import argparse
import heapq
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import psutil
from timing_rig import ATTNBCI, ONE_THREAD, add_against, trained_model

from attnbci.recordings.recording import open_recording
from attnbci.recordings.xdf_writer import XdfWriter
from attnbci.simulation.session import simulate

# Alpha power at 50 Hz and nothing else: no quality checks, gaze, decoder or messages.
OFFLINE = """
import sys, pyxdf, scipy.signal
eeg = pyxdf.load_xdf(sys.argv[1], select_streams=[{"type": "EEG"}])[0][0]["time_series"]
alpha = scipy.signal.sosfilt(scipy.signal.butter(4, [8, 14], "band", fs=1000, output="sos"), eeg.T)
(alpha[:, : len(eeg) // 20 * 20] ** 2).reshape(len(alpha), -1, 20).mean(2)
"""


def timed(command: Sequence[object]) -> tuple[float, float]:
    """Seconds from start to end, and peak memory in MB."""
    start, peak = time.perf_counter(), 0
    process = psutil.Popen(
        [*map(str, command)], env=ONE_THREAD, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    while process.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, process.memory_info().rss)
        time.sleep(0.005)
    if process.returncode:
        raise SystemExit(f"{command} failed")
    return time.perf_counter() - start, peak / 1e6


def as_the_daemon_records(path: Path) -> Path:
    """A copy in order of arrival, in chunks of 20 ms."""
    recording, copy = open_recording(path), path.with_stem("arrived")
    with copy.open("wb") as file:
        writer = XdfWriter(file, in_arrival_order=True, rig=recording.source.rig)
        for stream, role in recording.roles.items():
            writer.add_stream(stream, recording.infos[stream], role)
        tracks = [recording.source.chunks(stream, 0.0195) for stream in recording.roles]
        for chunk in heapq.merge(*tracks, key=lambda chunk: chunk.times[-1]):
            writer.write_samples(chunk.stream, chunk.times, chunk.samples)
        writer.finish()
    return copy


def compare(name: str, path: Path, seconds: float, versions: list[list[str]]) -> None:
    """One row: the quickest of three turns each."""
    out = path.with_suffix(".jsonl")
    commands: list[Sequence[object]] = [
        [*one, "replay", path, "--model", trained_model(path.parent, 64, one), "--out", out]
        for one in versions
    ]
    commands.insert(1, [sys.executable, "-c", OFFLINE, path])
    ours, *others = map(min, zip(*([*map(timed, commands)] for _ in range(3)), strict=True))
    cells = [f"{seconds / 60:.0f} min{name}", f"{seconds / ours[0]:.0f}", f"{ours[1]:.0f}"]
    for taken_s, memory_mb in others:
        cells += [f"{seconds / taken_s:.0f}", f"{memory_mb:.0f}", f"{taken_s / ours[0]:.2f}"]
    print("|", " | ".join(cells), "|", flush=True)


def main() -> None:
    """64 channels and EOG at 1 kHz, with an eight-way model. Start-up is counted."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--minutes", type=float, default=20)
    add_against(parser)
    args = parser.parse_args()
    minutes, versions = args.minutes, [ATTNBCI, *filter(None, [args.against])]
    others = ["pyxdf and SciPy", "the other version"][: len(versions)]
    print(
        "| recording | × real time | MB |",
        *(f"{one}, × real time | MB | ratio of speeds |" for one in others),
    )
    print("|---" * (3 + 3 * len(others)) + "|")
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "long.xdf")
        for length, tracker in ((minutes / 10, False), (minutes, False), (minutes, True)):
            settings = {"rate_hz": 1000, "locations": 8, "tracker": tracker, "tracker_rate_hz": 1000}
            settings |= {"trials": round(length * 60 / 3.5), "guided_saccades": False}
            seconds = simulate(path, config={"simulation": settings}, seed=1)[-1].t + 2
            compare(", with a 1 kHz tracker" * tracker, path, seconds, versions)
            if tracker:
                compare(
                    ", the same in the daemon's 20 ms chunks", as_the_daemon_records(path), seconds, versions
                )
            path.unlink()
    ours, peer = (
        min(timed(run) for _ in range(9)) for run in ([*ATTNBCI, "--help"], [sys.executable, "-c", ""])
    )
    print(f"\nattnbci --help: {ours[0]:.3f} s, {ours[0] / peer[0]:.1f} × bare Python")


if __name__ == "__main__":
    main()
