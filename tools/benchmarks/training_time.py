"""How long `attnbci train` takes, verdict included, beside one cross-validation of pyRiemann's tangent space.

    python tools/benchmarks/training_time.py [--channels 64] [--rate 1000] [--trials 400] [--against COMMAND]

With --against, another version of attnbci trains on the same recording. The two take turns, and the quickest of
each one's runs counts.
"""

import argparse
import subprocess
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
from sklearn.model_selection import KFold
from standard_decoders import alpha_trials, tangent_space
from timing_rig import ATTNBCI, add_against

from attnbci.recordings.preloaded import load_whole
from attnbci.simulation.session import simulate


def time_train(path: Path, attnbci: list[str]) -> tuple[float, float, float]:
    """Seconds from the command's start to its end, its seconds of CPU, and its peak memory in MB."""
    start, cpu_s, peak = time.perf_counter(), 0.0, 0
    command = [*attnbci, "train", str(path), "--out", str(path.with_suffix(".model"))]
    process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
    while process.poll() is None:
        with suppress(psutil.NoSuchProcess):  # it may end at any moment
            cpu_s, peak = sum(process.cpu_times()[:2]), max(peak, process.memory_info().rss)
        time.sleep(0.02)
    if process.returncode:
        raise SystemExit(f"{command} failed:\n{process.stderr.read().decode()}")
    return time.perf_counter() - start, cpu_s, peak / 2**20


def time_peer(path: Path) -> float:
    """Seconds to read and filter the recording, and to cross-validate in five folds, with no test."""
    start, whole = time.perf_counter(), load_whole(path)
    assert whole.eeg is not None
    cues_s = [cue.t - whole.eeg.times[0] for cue in whole.cues]
    X = alpha_trials(whole.eeg.samples, whole.eeg.rate_hz, cues_s, whole.cues[0].window_s)
    y = np.array([cue.label for cue in whole.cues])
    for known, new in KFold(5).split(X):
        tangent_space().fit(X[known], y[known]).predict(X[new])
    return time.perf_counter() - start


def main() -> None:
    """Simulate a session with EOG and a tracker, and time both on it."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--channels", type=int, default=64)
    parser.add_argument("--rate", type=float, default=1000)
    parser.add_argument("--trials", type=int, default=400)
    add_against(parser)
    parser.add_argument("--repeats", type=int, default=3)
    args = parser.parse_args()
    versions = [ATTNBCI, *filter(None, [args.against])]
    settings = {"channels": args.channels, "rate_hz": args.rate, "trials": args.trials, "locations": 8}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "session.xdf"
        simulate(path, config={"simulation": settings})
        best = np.min([[time_train(path, one) for one in versions] for _ in range(args.repeats)], axis=0)
        peer_s = time_peer(path)
    for name, (wall_s, cpu_s, peak_mb) in zip(("attnbci train", "the other version"), best, strict=False):
        print(f"{name}: {wall_s:.1f} s ({cpu_s:.1f} s of CPU), {peak_mb:.0f} MB at most")
    if args.against:
        wall, cpu, _ = best[0] / best[1]
        print(f"ratio to the other version: {wall:.2f} ({cpu:.2f} in CPU time)")
    print(f"SciPy and pyRiemann: {peer_s:.1f} s; ratio {best[0, 0] / peer_s:.2f}")


if __name__ == "__main__":
    main()
