"""One simulated person: their model, and what the engine makes of a later session."""

import tempfile
from functools import cache
from pathlib import Path

import numpy as np

import calibration
from attnbci import Engine, load_config
from attnbci.simulation.locations import label_of, ring
from attnbci.simulation.participant import Participant
from attnbci.simulation.rig import MARKER_INFO
from attnbci.simulation.session import simulate
from attnbci.streams.markers import own_marker

RIG = {"channels": 32, "rate_hz": 128, "eog": False, "tracker": False, "guided_saccades": False, "effect": 2}


@cache
def trained(**settings):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "calibration.xdf")
        simulate(path, config={"simulation": RIG | {"trials": 80} | settings})
        return calibration.train(path, {"decoder": {"permutations": 199}})


class Session:
    """Give the `participant` orders, or call `attend`; then `record`, spoil `eeg` if you like, and `decode`."""

    def __init__(self, seed=1, **settings):
        self.participant = Participant(load_config({"simulation": RIG | settings}).simulation, seed)
        self.episodes = []

    def attend(self, count, on_s, off_s):
        settings = self.participant.settings
        kinds = [(name, None) for name in settings.objects] or [
            (label_of(at), at) for at in ring(settings.locations)
        ]
        for number, kind in enumerate(np.random.default_rng(0).permutation(count) % len(kinds)):
            t = off_s + number * (on_s + off_s)
            self.participant.attend(t, *kinds[kind])
            self.participant.release(t + on_s)
            self.episodes.append((t, *kinds[kind]))
        return self.record(off_s + count * (on_s + off_s))

    def record(self, seconds):
        self.times, self.eeg, self.gaze_times, self.gaze = self.participant.advance(seconds)
        return self

    def column(self, label):
        return self.participant.eeg_info.labels.index(label)

    def decode(self, model, config=None, cued=False):
        """The messages by topic, with a `status` each second."""
        person, messages = self.participant, []
        engine = Engine(load_config([person.rig, config or {}], base=model.config), model)
        engine.status_due = -np.inf
        engine.add_stream(1, person.eeg_info, "eeg")
        engine.add_stream(2, MARKER_INFO, "markers")
        if person.gaze_info:
            engine.add_stream(3, person.gaze_info, "gaze")
        piece_s = 0.1 if person.gaze_info else 10
        for start in np.arange(0, self.times[-1], piece_s):
            for t, label, angle_deg in self.episodes:
                if cued and start <= t < start + piece_s:
                    engine.push(
                        2, [t], [[own_marker("cue", label=label, angle_deg=angle_deg, window_s=(0.5, 2))]]
                    )
            for stream, times, samples in ((3, self.gaze_times, self.gaze), (1, self.times, self.eeg)):
                if len(inside := np.flatnonzero((times >= start) & (times < start + piece_s))):
                    messages += engine.push(stream, times[inside], samples[inside])
        topics = ("attention", "selection", "trial", "status")
        return {topic: [one for one in messages if one.topic == topic] for topic in topics}


def accuracy(trials):
    return np.mean([trial.label == trial.cue for trial in trials])
