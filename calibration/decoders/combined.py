"""Spatial filters found in several ways, weighed by how they do on held-out trials."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from attnbci.arrays import BoolArray, FloatArray, IntArray
from attnbci.decoding.readout import Readout
from calibration.decoders.base import Angles, Estimator
from calibration.decoders.log_power import LogPower
from calibration.decoders.powers import covariances, power
from calibration.decoders.scores import score_size, with_responses
from calibration.decoders.spatial import Filtered, comodulated, fit_filtered
from calibration.decoders.subspace import FLANKS, flank_covariance, pooled_covariance, unmixing, whitening
from calibration.decoders.tuning import Tuning

_INNER_FOLDS = 5
_EQUAL_COUNTS_FOR = 40.0  # trials: the pull of the members' weights toward being equal
_PEAK_COMPONENTS = 4


@dataclass(frozen=True)
class _Member:
    name: str
    band: int  # 0 for the whole alpha band, 1 for the person's own
    space: FloatArray  # (channels, components)
    whitened: FloatArray  # (trials, components, components)
    sources: FloatArray | None = None  # filters that were found without the cues

    def fit(self, chosen: BoolArray, y: IntArray, tuning: Tuning) -> Filtered:
        whitened, y = self.whitened[chosen], y[chosen]
        if self.sources is None:
            return fit_filtered(whitened, comodulated(whitened, y, tuning), y, tuning)
        return fit_filtered(whitened, self.sources, y, tuning, sparse=True)


class Combined(Estimator):
    """Combines decoders that differ in band, channels and number of components, by inner cross-validation.

    `X` is (trials, bands, channels, samples). The first band is the whole alpha band, the last two lie below
    and above it, and any between are narrow candidates, in order, for the person's own. `posterior` lists the indices
    of the channels at the back of the head. Fitting also sets `bands_`, the two bands that the readout
    needs, and `shares_`, each member's weight.
    """

    _axes = ("trials", "bands", "channels", "samples")

    def __init__(self, angles_deg: Angles = None, posterior: Sequence[int] = ()) -> None:
        super().__init__(angles_deg)
        self.posterior = posterior

    def _in_bands(self, X: FloatArray) -> FloatArray:
        return X[:, self.bands_]

    def _fit(self, X: FloatArray, y: IntArray, tuning: Tuning) -> Readout:
        members = list(self._members(X))
        held_out = np.stack([_held_out(member, y, tuning) for member in members], axis=-1)
        shares = _shares(held_out, y, tuning)
        self.shares_ = {member.name: float(share) for member, share in zip(members, shares, strict=True)}

        everything = np.ones(len(y), bool)
        kept = [(member, share) for member, share in zip(members, shares, strict=True) if share]
        parts, factors, features = [], [], []
        for member, share in kept:
            fitted = member.fit(everything, y, tuning)
            features.append(fitted.features(member.whitened))
            factors.append(share / score_size(fitted.linear(features[-1])[:, : tuning.classes]))
            in_band = np.full(len(fitted.floor), member.band)
            parts.append(LogPower(member.space @ fitted.filters, in_band, fitted.floor, fitted.linear))
        both = LogPower.summed(parts, factors)
        return both._replace(linear=with_responses(both.linear, np.hstack(features), y, tuning)).readout(2)

    def _members(self, X: FloatArray) -> Iterator[_Member]:
        noise = flank_covariance(X)
        signal = pooled_covariance(X[:, 0])
        space = whitening(signal, noise)
        yield from _nested("whole band", 0, space, X[:, 0], (6, 12, 24, 48))

        near = space[:, :16]
        whitened = covariances(near.T.astype(X.dtype) @ X[:, 0])
        yield _Member("separated sources", 0, near, whitened, unmixing(whitened))

        back = list(self.posterior)
        if 2 < len(back) < X.shape[2]:
            among = np.zeros((X.shape[2], len(back)))
            among[back] = np.eye(len(back)) - 1 / len(back)
            rear = among @ whitening(among.T @ signal @ among, among.T @ noise @ among)
            yield from _nested("posterior channels", 0, rear, X[:, 0], (32,))

        own = _peak_band(X, space)
        self.bands_ = [0, own]
        if own:
            space = whitening(pooled_covariance(X[:, own]), noise)
            yield from _nested("own band", 1, space, X[:, own], (8,))


def _nested(
    name: str, band: int, space: FloatArray, X: FloatArray, sizes: Sequence[int]
) -> Iterator[_Member]:
    """A member on the best few components, one on more, and so on: the fewer, the less there is to overfit."""
    whitened = covariances(space[:, : max(sizes)].T.astype(X.dtype) @ X)
    for size in sorted({min(size, space.shape[1]) for size in sizes}):
        yield _Member(f"{name}, {size} components", band, space[:, :size], whitened[:, :size, :size].copy())


def _peak_band(X: FloatArray, space: FloatArray) -> int:
    """The narrow band in which the clearest rhythms are strongest; 0 if there is none to choose from."""
    narrow = X[:, 1:-FLANKS]
    if not narrow.size:
        return 0
    powers = power(space[:, :_PEAK_COMPONENTS].T.astype(X.dtype) @ narrow)
    # The bands overlap, so a peak is about as strong in several; the middle one is centred on it.
    weights = np.median(powers, axis=0).sum(axis=1) ** 2 + 1e-300
    return 1 + round(float(np.average(np.arange(len(weights)), weights=weights)))


def _held_out(member: _Member, y: IntArray, tuning: Tuning) -> FloatArray:
    folds = np.arange(len(y)) * _INNER_FOLDS // len(y)
    scores = np.zeros((len(y), tuning.classes))
    for fold in np.unique(folds):
        fitted = member.fit(folds != fold, y, tuning)
        everywhere = fitted.linear(fitted.features(member.whitened))[:, : tuning.classes]
        scores[folds == fold] = everywhere[folds == fold] / score_size(everywhere[folds != fold])
    return np.asarray(scores - scores.mean(axis=1, keepdims=True))


def _shares(held_out: FloatArray, y: IntArray, tuning: Tuning) -> FloatArray:
    """Non-negative weights, summing to 1, under which scores (trials, classes, members) best fit the cues."""
    members = held_out.shape[-1]
    design = held_out.reshape(-1, members)
    wanted = (np.eye(tuning.classes)[y] - 1 / tuning.classes).ravel()
    pull = np.sqrt(_EQUAL_COUNTS_FOR * tuning.classes) * (np.eye(members) - 1 / members)
    weights = nnls(np.vstack([design, pull]), np.r_[wanted, np.zeros(members)], maxiter=1000)[0]
    return weights / weights.sum() if weights.sum() > 0 else np.full(members, 1 / members)
