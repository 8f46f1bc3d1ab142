"""Shrinkage LDA on single trials, held out in contiguous folds (after de Vries and others 2021).

The discriminant is taken against the total covariance, which gives the same direction as the covariance
within two classes, and does not depend on the cues. So one inverse serves every shuffle.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.stats import rankdata

from attnbci.arrays import BoolArray, FloatArray, IntArray
from attnbci.config.analysis import AnalysisSettings
from attnbci.errors import UserError
from calibration.analyses.numerics.statistics import in_batches

_BATCH_FLOATS = 8_000_000


@dataclass(frozen=True)
class Scores:
    """`auc` is by point, or by training and test point. `subsamples` leave each fold's score out in turn.

    `statistics` is the distance between held-out cues along the discriminant, for each order of the trials.
    """

    auc: FloatArray
    subsamples: FloatArray
    statistics: FloatArray


def z_scored(features: FloatArray) -> FloatArray:
    """Each feature standardised across trials. No cue is used."""
    centred = features - features.mean(0)
    return np.asarray(centred / np.maximum(centred.std(0), 1e-12), np.float32)


def cross_validate(
    features: FloatArray,
    classes: IntArray,
    settings: AnalysisSettings,
    orders: IntArray,
    *,
    across: bool = False,
) -> Scores:
    """Decode (trials, points, features) at each point, or with `across` from each point to every other."""
    x = np.ascontiguousarray(z_scored(features).swapaxes(0, 1))
    codes = _codes(classes)
    concordant, pairs = [], []
    distances: FloatArray = np.zeros((), np.float32)
    for held in _folds(classes, settings.folds):
        training = x[:, ~held] - x[:, ~held].mean(1, keepdims=True)
        filters = _filters(training, settings.shrinkage)
        weights = filters @ codes[~held]
        scores = (
            np.tensordot(weights, x[:, held], (1, 2)).swapaxes(1, 2) if across else (x[:, held] @ weights).mT
        )
        wins, count = _concordance(scores, codes[held] > 0)
        concordant.append(wins)
        pairs.append(count)
        distances = distances + _distances(filters, x[:, held], codes, held, orders, across)
    won, played = np.array(concordant), np.array(pairs).reshape(len(pairs), *[1] * (1 + across), -1)
    if not played.any():
        raise UserError(
            "The cues come in such long blocks that no held-out stretch of trials holds two of them.",
            "Lower analysis.folds. Slow drifts will still resemble attention in such a design.",
        )

    def auc(wins: FloatArray, count: FloatArray) -> FloatArray:
        return np.asarray(0.5 + ((wins - count / 2) / np.maximum(count, 1)).mean(-1))

    left_out = auc(won.sum(0) - won, played.sum(0) - played)
    return Scores(auc(won.sum(0), played.sum(0)), left_out, distances / len(classes))


def pattern(features: FloatArray, signs: IntArray, shrinkage: float) -> FloatArray:
    """Haufe's pattern for the trials marked 1 against −1: covariance times weights, averaged over points."""
    x = np.ascontiguousarray(z_scored(features[signs != 0]).swapaxes(0, 1))
    weights = _filters(x, shrinkage) @ signs[signs != 0, None].astype(np.float32)
    return np.asarray((x.mT @ (x @ weights))[..., 0].mean(0) / x.shape[1])


def fold_count(classes: IntArray, folds: int) -> int:
    """The folds asked for, or as many as hold about two trials of each cue."""
    return int(np.clip(len(classes) // (2 * (classes.max() + 1)), 2, folds))


def _folds(classes: IntArray, folds: int) -> Iterator[BoolArray]:
    count = fold_count(classes, folds)
    return (np.arange(len(classes)) * count // len(classes) == fold for fold in range(count))


def _codes(classes: IntArray) -> FloatArray:
    """One column for each cue against the rest; two cues need only one."""
    columns = np.eye(classes.max() + 1, dtype=np.float32)[classes]
    return columns[:, :1] if columns.shape[1] == 2 else columns


def _filters(x: FloatArray, shrinkage: float) -> FloatArray:
    """Matrices (points, features, trials) that turn the codes of centred trials into weights."""
    trials, features = x.shape[1:]
    gram = (x @ x.mT if features > trials else x.mT @ x) / trials
    gram += shrinkage / (1 - shrinkage) * np.eye(gram.shape[1], dtype=np.float32)
    inverse = np.linalg.inv(gram)
    return np.asarray((x.mT @ inverse if features > trials else inverse @ x.mT) / trials)


def _concordance(scores: FloatArray, members: BoolArray) -> tuple[FloatArray, FloatArray]:
    """For scores (…, cues, trials): the pairs of a member and another trial that are in order, and all."""
    count = members.sum(0)
    ranks = (rankdata(scores, axis=-1) * members.T).sum(-1)
    return ranks - count * (count + 1) / 2, count * (len(members) - count)


def _distances(
    filters: FloatArray,
    tested: FloatArray,
    codes: FloatArray,
    held: BoolArray,
    orders: IntArray,
    across: bool,
) -> FloatArray:
    points, features = filters.shape[:2]
    tested = (tested - tested.mean(1, keepdims=True)).mT
    learn, probe = (
        np.ascontiguousarray(matrix).reshape(points * features, -1) for matrix in (filters, tested)
    )

    def batch(some: IntArray) -> FloatArray:
        shuffled = codes[some].mT.reshape(-1, len(codes))
        shape = (len(some), -1, points, features)
        weights = (shuffled[:, ~held] @ learn.T).reshape(shape)
        sums = (shuffled[:, held] @ probe.T).reshape(shape)
        return np.asarray((weights @ sums.mT).sum(1) if across else np.einsum("octf,octf->ot", weights, sums))

    return in_batches(batch, orders, max(1, _BATCH_FLOATS // (len(learn) * codes.shape[1])))
