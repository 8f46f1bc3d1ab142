"""The stage that says which label is attended, if any, and sends a selection when that begins."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from attnbci.arrays import BoolArray, FloatArray
from attnbci.config.schema import Config
from attnbci.decoding.accumulator import Accumulator, ClosedEyes
from attnbci.decoding.model import Model
from attnbci.decoding.selection_rule import NONE, SelectionRule, frames_per_step, log_power
from attnbci.messages import GazeBias, Selection

LOOKS_AWAY = frozenset({"left", "right", "up", "down"})

_WARN_CLOSED_S = 10.0


class States(NamedTuple):
    """The state in each frame of a block, and the selections by the index of their frame."""

    states: list[str]
    selections: dict[int, Selection]


class Selector:
    """Reads frames as far apart as training did, so that the threshold holds at any `alpha.rate_hz`."""

    def __init__(self, model: Model, rule: SelectionRule, config: Config) -> None:
        self._model, self._rule = model, rule
        budget = config.selection.false_per_min
        self._too_poor = rule.warning(budget)
        self._accumulator = Accumulator(rule, model.labels, rule.threshold(budget))
        self._closed = ClosedEyes(rule.usual_level, rule.closed_level, rule.step_s)
        self._stride = max(1.0, rule.frame_s * config.alpha.rate_hz)
        self._per_step = frames_per_step(rule.frame_s)
        readout, count = model.readout, len(model.labels)
        self._scoring = readout.weights[:, :count] @ rule.weights[:count]
        self._bias = readout.bias[:count] @ rule.weights[:count] + rule.bias
        self._weights = rule.weights[count:]
        square = readout.floor.shape[1:] if readout.transform == "tangent" else ()
        self._window = np.zeros((2 * self._per_step, *readout.floor.shape, *square))
        self._seen = self._read = self._clean = 0  # counts of frames; the last are those read in a row
        self._state = NONE

    def __call__(
        self, times: Sequence[float], valid: BoolArray, moments: FloatArray, gaze: Sequence[GazeBias]
    ) -> States:
        """`moments` are each frame's own `Readout.moments`. Invalid frames and looks away add no evidence."""
        count = len(times)
        result = States([self._state] * count, {})
        while (at := math.ceil(self._read * self._stride - 1e-6) - self._seen) < count:
            self._window[self._read % len(self._window)] = moments[at]
            self._clean = self._clean + 1 if valid[at] and gaze[at] not in LOOKS_AWAY else 0
            self._read += 1
            if self._read % self._per_step == 0:
                self._step(at, float(times[at]), result)
        self._seen += count
        return result

    def warnings(self) -> list[str]:
        """What the user should check."""
        found = [self._too_poor] if self._too_poor else []
        if self._closed.closed_s > _WARN_CLOSED_S:
            found.append(
                "Alpha is far stronger than in the calibration, as it is with closed eyes, so nothing is "
                "selected. Check that the participant is awake and has their eyes open."
            )
        return found

    def _step(self, at: int, t: float, result: States) -> None:
        accumulator, model = self._accumulator, self._model
        selected = accumulator.step(t, self._evidence())
        label = accumulator.state
        self._state = NONE if label is None else model.labels[label]
        result.states[at:] = [self._state] * (len(result.states) - at)
        if selected and label is not None:
            result.selections[at] = Selection(
                t=t,
                label=self._state,
                angle_deg=model.angles_deg[label] if model.angles_deg else None,
                onset_t=accumulator.onsets_t[label],
            )

    def _evidence(self) -> list[float] | None:
        if self._clean < len(self._window):
            return None
        readout = self._model.readout
        moments = self._window.sum(axis=0) / len(self._window)
        power = log_power(readout, moments)
        level = float(power.sum()) / len(power)
        if not math.isfinite(level) or self._closed(level):
            return None
        evidence: list[float] = (
            readout.features(moments) @ self._scoring + power @ self._weights + self._bias
        ).tolist()
        return evidence
