"""The whole chain on a simulated participant: calibration, training, LSL, the daemon, ZeroMQ, the monitor."""

import logging
import tempfile
import time
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from statistics import median

from attnbci.client.subscriber import Client
from attnbci.config.loading import Layer, load_config
from attnbci.config.schema import DEFAULT_ENDPOINT, Config
from attnbci.config.simulation import SimulationSettings
from attnbci.decoding.model import Model
from attnbci.errors import UserError
from attnbci.live.child import ANY_PORT, Child, daemon_process
from attnbci.messages import Attention, Message, Selection, Status, Trial
from attnbci.monitor.board import TOPICS, Board
from attnbci.monitor.server import open_browser, serving
from attnbci.monitor.tally import Tally
from attnbci.simulation.live import LiveParticipant
from attnbci.simulation.rig import MARKER_INFO
from attnbci.simulation.session import cue_fields, plan_trials, simulate
from calibration.training.pipeline import train
from stimulus.markers import MarkerOutlet

log = logging.getLogger(__name__)

# A small cap and a far stronger effect than people show, so that a short calibration is enough.
_PARTICIPANT = {
    "locations": 4,
    "trials": 96,
    "channels": 32,
    "effect": 3,
    "variability": 0.5,
    "pause_s": [0.8, 1.2],
    "tracker_rate_hz": 250,
    "guided_saccades": False,
}
_CALIBRATION_SEED, _LIVE_SEED = 0, 1
_START_WITHIN_S = 60.0
_LAST_TRIAL_WITHIN_S = 5.0
_LEAD_S = 0.5
_ROW = "{:>5}  {:<8} {:<8} {:>5} {:>6}  {:<8} {:<10} {}"

say = partial(print, flush=True)


def demonstrate(layers: Sequence[Layer], seconds: float, *, port: int | None, browser: bool) -> None:
    """Run the demo, with `layers` over its own settings. Call `confine_lsl` first."""
    config = load_config([{"simulation": _PARTICIPANT}, *layers])
    with ExitStack() as stack:
        board = Board(config.publish)
        url = stack.enter_context(serving(board, port))
        with tempfile.TemporaryDirectory(prefix="attnbci-demo-") as folder:
            path = Path(folder, "demo.model")
            model = _calibrate(config, path)
            log.info("Streaming a new session over LSL to the daemon")
            markers = stack.enter_context(MarkerOutlet(MARKER_INFO.name))
            participant = stack.enter_context(LiveParticipant(config, _LIVE_SEED))
            daemon = _start_daemon(stack, load_config(config, base=model.config), path)
        board.endpoint = daemon.endpoint
        client = stack.enter_context(Client(daemon.endpoint, topics=TOPICS))
        session = _Session(daemon, client, board, markers)
        session.wait_until_ready(participant)
        say(f"ZeroMQ:  {daemon.endpoint}\nMonitor: {url}\n")
        if browser:
            open_browser(url)
        try:
            session.run(config.simulation, seconds)
        finally:
            say(f"\n{session.summary(model.judgement.chance)}")


def _calibrate(config: Config, path: Path) -> Model:
    recording = path.with_suffix(".xdf")
    log.info("Simulating a calibration of %d trials", config.simulation.trials)
    simulate(recording, config=config, seed=_CALIBRATION_SEED)
    log.info("Training on it")
    model = train(recording, config, out=path)
    recording.unlink()
    judged = model.judgement
    say(f"Model:   {judged.verdict}, {judged.accuracy:.0%} cross-validated (chance {judged.chance:.0%})")
    return model


def _start_daemon(stack: ExitStack, config: Config, model: Path) -> Child:
    """On the usual port if it is free, where any client finds it unasked."""
    try:
        return stack.enter_context(daemon_process(config, model=model))
    except UserError:
        if config.publish != DEFAULT_ENDPOINT:
            raise
    return stack.enter_context(daemon_process(config, model=model, publish=ANY_PORT))


class _Session:
    """Cues the participant, and prints what the daemon made of each trial."""

    def __init__(self, daemon: Child, client: Client, board: Board, markers: MarkerOutlet) -> None:
        self._daemon, self._client, self._board, self._markers = daemon, client, board, markers
        self._tally = Tally()
        self._decisions = self._selections = 0
        self._unprinted: list[Selection] = []
        self._latencies_ms: deque[float] = deque(maxlen=600)

    def wait_until_ready(self, participant: LiveParticipant) -> None:
        """Until the daemon decodes and both it and the participant would hear a cue."""
        for _ in self._listen(time.monotonic() + _START_WITHIN_S):
            status, attention = self._client.latest("status"), self._client.latest("attention")
            cued = status and any(stream.role == "markers" for stream in status.streams)
            if cued and attention and participant.wait_for_markers(0):
                return
        raise UserError(
            f"The daemon did not get the simulated streams within {_START_WITHIN_S:g} s.",
            "Let Python through the firewall on 127.0.0.1, and leave the section streams out of the config.",
        )

    def run(self, settings: SimulationSettings, seconds: float) -> None:
        """Give as many trials as end within `seconds`."""
        say(_ROW.format("trial", "cue", "decoded", "p", "angle", "gaze", "outcome", "selected"))
        t, end, cued = time.monotonic() + _LEAD_S, time.monotonic() + seconds, 0
        for trial in plan_trials(settings, _LIVE_SEED):
            if t + settings.window_s[1] > end:
                break
            self._wait(t)
            cued += 1
            self._markers.send("cue", **cue_fields(cued, trial, settings))
            self._wait(time.monotonic() + settings.window_s[1])
            self._markers.send("trial_end", trial=cued)
            t += settings.window_s[1] + trial.pause_s
        self._wait(end)
        late = self._listen(time.monotonic() + _LAST_TRIAL_WITHIN_S)
        while self._tally.heard < cued and next(late, None):
            pass

    def summary(self, chance: float) -> str:
        """The score so far."""
        tally = self._tally
        score = f"{tally.correct} of {tally.scored} simulated trials decoded correctly (chance {chance:.0%})"
        latency = f", median latency {median(self._latencies_ms):.1f} ms" if self._latencies_ms else ""
        counts = f"{self._selections} selections and {self._decisions} live decisions"
        return f"{score if tally.scored else 'No trial was scored'}; {counts}{latency}."

    def _wait(self, until: float) -> None:
        for _ in self._listen(until):
            pass

    def _listen(self, until: float) -> Iterator[Message]:
        while (left := until - time.monotonic()) > 0:
            self._daemon.check()
            if message := self._client.receive(min(left, 0.2)):
                self._board.hear(message, time.monotonic() - self._client.age_s)
                self._decisions += isinstance(message, Attention)
                if isinstance(message, Trial):
                    self._print(message)
                elif isinstance(message, Selection):
                    self._selections += 1
                    self._unprinted.append(message)
                elif isinstance(message, Status) and message.latency_ms is not None:
                    self._latencies_ms.append(message.latency_ms)
                yield message

    def _print(self, trial: Trial) -> None:
        outcome = self._tally.add(trial)
        cells = (
            trial.label or "-",
            f"{max(trial.probabilities.values()):.0%}" if trial.probabilities else "",
            "" if trial.angle_deg is None else f"{round(trial.angle_deg) % 360}°",
            "centred" if trial.gaze_bias == "none" else trial.gaze_bias,
            outcome if trial.valid else ", ".join(trial.reasons),
        )
        selected = ", ".join(
            f"{one.label} {abs(one.t - trial.t):.1f} s {'after' if one.t >= trial.t else 'before'} the cue"
            for one in self._unprinted
        )
        self._unprinted.clear()
        say(_ROW.format(self._tally.heard, trial.cue, *cells, selected or "-"))
