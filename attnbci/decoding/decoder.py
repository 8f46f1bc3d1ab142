"""A model at work: one decision a frame, and one a trial."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from math import atan2, degrees
from typing import NamedTuple

import numpy as np

from attnbci.alpha.validity import Alpha
from attnbci.arrays import BoolArray, FloatArray, windows
from attnbci.config.schema import Config
from attnbci.decoding.model import Model
from attnbci.decoding.readout import Readout, diagonal, interpolated, interpolation
from attnbci.decoding.recentering import Recentering

_CACHED_PATTERNS = 32  # of bad channels


class Decisions(NamedTuple):
    """A row for each frame. Angles and channel responses are None where attention is to an object."""

    valid: BoolArray
    moments: FloatArray  # each frame's own `Readout.moments`; the typical ones where it is not valid
    probabilities: FloatArray
    angles_deg: list[float] | list[None]
    ctfs: list[list[float]] | list[None]
    drifts: Sequence[FloatArray | float]  # of the features, as known after each frame

    def part(self, frames: slice) -> "Decisions":
        """Of these frames."""
        return Decisions._make([field[frames] for field in self])


class Decoder:
    """The stage that averages the power of the model's spatial filters over a window, and scores it."""

    def __init__(self, model: Model, config: Config) -> None:
        readout = model.readout
        self._model, self._rate_hz = model, config.alpha.rate_hz
        self._readout_for = lru_cache(maxsize=_CACHED_PATTERNS)(self._with_filled_channels)
        self._classes = len(model.labels)
        self._logits = self._classes + len(model.grid_deg)
        grid = np.radians(model.grid_deg)
        self._directions = np.column_stack([np.sin(grid), np.cos(grid)])

        self._length = length = max(1, round(config.decoder.smoothing_s * self._rate_hz))
        typical = model.calibration.typical
        self._typical = diagonal(typical) if readout.transform == "tangent" else typical
        self._earlier = np.repeat(self._typical[None], length - 1, axis=0)
        self._weights, self._bias, usual = self._scoring(length)
        self._recentering = Recentering(config, usual, length) if config.decoder.recenter else None

    def __call__(self, alpha: Alpha) -> Decisions:
        """An invalid frame counts as typical, so evidence fades while it lasts and is rebuilt afterwards."""
        analytic = alpha.analytic[:, 2:, : len(self._model.covariance)]
        valid = np.array([condition.valid for condition in alpha.conditions])
        runs = [
            self._readout_for(condition.good.tobytes()).moments(analytic[run])
            if condition.valid
            else np.repeat(self._typical[None], run.stop - run.start, axis=0)
            for run, condition in alpha.runs()
        ]
        recent = np.concatenate([self._earlier, *runs])
        self._earlier = recent[len(valid) :]
        features = self._model.readout.features(windows(recent, self._length).sum(axis=1) / self._length)
        drifts: Sequence[FloatArray | float] = [0.0] * len(valid)
        if self._recentering:
            known = self._recentering(features, valid)
            features, drifts = features - known[:-1], known[1:]
        # A product for each frame, since one for the whole block would round differently for each block size.
        scores = (features[:, None] @ self._weights)[:, 0] + self._bias
        return self._decide(valid, recent[self._length - 1 :], scores, drifts)

    def rehearse(self, alpha: Alpha) -> Decisions:
        """The same work, which leaves no trace."""
        earlier, recentering, self._recentering = self._earlier, self._recentering, None
        decisions = self(alpha)
        self._earlier, self._recentering = earlier, recentering
        return decisions

    def trial(self, frames: FloatArray, good: BoolArray, drift: FloatArray | float = 0.0) -> Decisions:
        """One decision on a trial's clean frames (n, 2 * bands, channels); `good` is (n, channels)."""
        readout = self._model.readout
        moments = readout.moments(interpolated(frames, good, self._model.covariance)).mean(axis=0)[None]
        features = readout.features(moments) - drift
        weights, bias, _ = self._scoring(len(frames))
        return self._decide(np.ones(1, bool), moments, features @ weights + bias, [drift])

    def _scoring(self, frames: int) -> tuple[FloatArray, FloatArray, FloatArray]:
        """For an average over this many frames: weights and bias that give log-probabilities, and usual features."""
        readout = self._model.readout
        gain, shortfall, usual = self._model.calibration.at(frames / self._rate_hz)
        gains = np.where(np.arange(len(readout.bias)) < self._logits, gain, 1.0)
        return readout.weights * gains, (readout.bias + shortfall @ readout.weights) * gains, usual

    def _with_filled_channels(self, good: bytes) -> Readout:
        """The readout that first estimates the channels that are not good from the others."""
        filling = interpolation(self._model.covariance, ~np.frombuffer(good, bool))
        return replace(self._model.readout, filters=filling @ self._model.readout.filters)

    def _decide(
        self, valid: BoolArray, moments: FloatArray, scores: FloatArray, drifts: Sequence[FloatArray | float]
    ) -> Decisions:
        odds = _odds(scores[:, : self._classes])
        probabilities = odds / odds.sum(axis=1, keepdims=True)
        if self._logits == self._classes:
            return Decisions(
                valid, moments, probabilities, [None] * len(scores), [None] * len(scores), drifts
            )
        pulls = _odds(scores[:, None, self._classes : self._logits]) @ self._directions
        angles_deg = [
            (1000 * degrees(atan2(*pull)) + 0.5) // 1 % 360_000 / 1000 for (pull,) in pulls.tolist()
        ]
        return Decisions(
            valid, moments, probabilities, angles_deg, scores[:, self._logits :].tolist(), drifts
        )


def _odds(logits: FloatArray) -> FloatArray:
    odds: FloatArray = np.exp(logits - logits.max(axis=-1, keepdims=True))
    return odds
