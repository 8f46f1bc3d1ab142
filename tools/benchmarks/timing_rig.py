"""A simulated amplifier that times each chunk from its push over LSL to its `attention` over ZeroMQ."""

import argparse
import os
import socket
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import msgspec
import numpy as np
import psutil
import pylsl
import zmq

from attnbci.config.loading import load_config
from attnbci.live.outlets import open_outlet
from attnbci.simulation.participant import Participant
from attnbci.simulation.session import simulate
from attnbci.streams.info import StreamInfo

RATE_HZ = 1000
CHUNK = 20
GAZE_CHUNK = 5
ATTNBCI = [sys.executable, "-m", "attnbci"]
ONE_THREAD = os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
_LOOP_S = 30


def add_against(parser: argparse.ArgumentParser) -> None:
    """The option that times another version in the same run."""
    parser.add_argument(
        "--against",
        nargs=1,
        metavar="COMMAND",
        help="the command `attnbci` of another environment, to compare with",
    )


def trained_model(folder: Path, channels: int, attnbci: list[str] = ATTNBCI) -> Path:
    """The default decoder for eight locations, trained on the simulated participant with this command."""
    recording = folder / f"{channels}.xdf"
    model = recording.with_suffix(".model" if attnbci == ATTNBCI else ".other")
    if not recording.exists():
        settings = {"channels": channels, "locations": 8, "trials": 160, "rate_hz": 200, "effect": 2}
        simulate(recording, config={"simulation": settings})
    if not model.exists():
        subprocess.run([*attnbci, "train", recording, "--out", model], check=True, capture_output=True)
    return model


def free_endpoint() -> str:
    """An unused port on loopback."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"tcp://127.0.0.1:{probe.getsockname()[1]}"


@contextmanager
def started(command: Sequence[object]) -> Iterator[psutil.Popen]:
    """A program, with BLAS on one thread, that is stopped on leaving."""
    environment = ONE_THREAD | {"LSLAPICFG": os.environ["LSLAPICFG"]}
    process = psutil.Popen(
        [*map(str, command)], env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    try:
        yield process
    finally:
        process.terminate()
        try:
            process.wait(20)
        except psutil.TimeoutExpired:
            process.kill()


class _Stamp(msgspec.Struct):
    t: float


class Source:
    """One of the rig's streams, which can be taken away and brought back."""

    def __init__(self, info: StreamInfo, samples: np.ndarray) -> None:
        self._info = info
        self._samples = samples.astype(np.float32)
        self.outlet: pylsl.StreamOutlet | None = None
        self.sent: list[int] = []  # by outlet

    def open(self) -> None:
        """Appear, under a new source id."""
        self.outlet = open_outlet(replace(self._info, source_id=f"{self._info.type}-{time.time_ns()}"))
        self.sent.append(0)

    def push(self, start: int, count: int, stamp: float) -> float | None:
        """Send samples, if anyone listens, and return the moment of sending."""
        if not (self.outlet and self.outlet.have_consumers()):
            return None
        chunk = self._samples[start % len(self._samples) :][:count]
        self.sent[-1] += count
        pushed = time.perf_counter()
        self.outlet.push_chunk(chunk, stamp)
        return pushed


class Rig:
    """EEG with EOG, and a tracker, at 1 kHz. One thread pushes, and then waits for the answer."""

    _socket: "zmq.Socket[bytes]"

    def __init__(self, channels: int) -> None:
        settings = {"channels": channels, "rate_hz": RATE_HZ, "tracker_rate_hz": RATE_HZ}
        participant = Participant(load_config({"simulation": settings}).simulation, 1)
        block = participant.advance(_LOOP_S + 1)
        assert participant.gaze_info
        self.eeg = Source(participant.eeg_info, block.eeg[: _LOOP_S * RATE_HZ])
        self.gaze = Source(participant.gaze_info, block.gaze[: _LOOP_S * RATE_HZ])
        self.settings = participant.rig

    @contextmanager
    def listening(self, endpoint: str) -> Iterator[None]:
        """Subscribe to a program, and start the clock."""
        with zmq.Context.instance().socket(zmq.SUB) as self._socket:
            self._socket.set(zmq.LINGER, 0)
            self._socket.subscribe(b"attention")
            self._socket.connect(endpoint)
            self._start, self._sample = pylsl.local_clock(), 0
            yield

    def stream(self, seconds: float) -> list[float]:
        """The latency in ms of each chunk that was answered, however late."""
        latencies, awaited = [], dict[int, float]()
        for step in range(round(seconds * RATE_HZ / GAZE_CHUNK)):
            self._sample += GAZE_CHUNK
            due = self._start + self._sample / RATE_HZ
            while (left_s := due - pylsl.local_clock()) > 0:
                if not awaited:
                    time.sleep(left_s)
                elif self._socket.poll(int(1000 * left_s) + 1):
                    body = self._socket.recv_multipart()[1]
                    heard = time.perf_counter()
                    answered = round((msgspec.json.decode(body, type=_Stamp).t - self._start) * RATE_HZ)
                    # A peer that fell behind answers several chunks at once.
                    for sample in [sample for sample in awaited if sample <= answered]:
                        if (latency_s := heard - awaited.pop(sample)) < 1:
                            latencies.append(1000 * latency_s)
            self.gaze.push(self._sample - GAZE_CHUNK, GAZE_CHUNK, due)
            if (step + 1) % (CHUNK // GAZE_CHUNK) == 0 and (
                pushed := self.eeg.push(self._sample - CHUNK, CHUNK, due)
            ):
                awaited[self._sample] = pushed
        return latencies
