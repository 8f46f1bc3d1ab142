"""Trials averaged in balanced blocks, as Foster and Klatt do before they fit anything."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from attnbci.arrays import AnyArray, BoolArray, FloatArray, IntArray
from attnbci.config.analysis import AnalysisSettings
from calibration.analyses.numerics.statistics import in_batches


def assign_blocks(classes: IntArray, settings: AnalysisSettings) -> IntArray:
    """Trial numbers as (splits, blocks, cues, trials of a block). Every cue gives as many as the rarest."""
    # Each order of cues gets splits of its own. Shared ones would meet a group's drift alike in every member.
    rng, counts = np.random.default_rng([settings.seed, 2, *classes.tolist()]), np.bincount(classes)
    size = counts.min() // settings.blocks
    cues = [np.tile(np.flatnonzero(classes == cue), (settings.splits, 1)) for cue in range(len(counts))]
    drawn = [rng.permuted(trials, axis=1)[:, : size * settings.blocks] for trials in cues]
    return np.stack([trials.reshape(settings.splits, settings.blocks, size) for trials in drawn], axis=2)


def block_means(features: AnyArray, members: IntArray, kept: BoolArray | None = None) -> AnyArray:
    """Averages of (trials, points, channels) as (splits, points, blocks, cues, channels).

    With `kept`, the other trials are left out of every block that can spare them.
    """
    cells = members.reshape(-1, members.shape[-1])
    counted = np.ones(cells.shape, bool) if kept is None else kept[cells]
    counted[~counted.any(1)] = True
    weights = (counted / counted.sum(1, keepdims=True)).astype(np.float32)
    starts = np.arange(len(cells) + 1) * cells.shape[1]
    matrix = sparse.csr_array((weights.ravel(), cells.ravel(), starts), (len(cells), len(features)))
    flat = np.ascontiguousarray(features).reshape(len(features), -1)
    means = (matrix @ flat.view(flat.real.dtype)).view(flat.dtype)
    return np.moveaxis(means.reshape(*members.shape[:3], *features.shape[1:]), 3, 1)


def shuffled(
    statistic: Callable[[AnyArray], FloatArray],
    features: AnyArray,
    members: IntArray,
    orders: IntArray,
) -> FloatArray:
    """`statistic` of the block means, (splits, points), averaged over splits for each order of the trials.

    Single trials are shuffled and everything is fitted anew. Shuffling block means instead would treat the
    splits as independent, though they share their trials, and would find effects that are not there.
    """

    def batch(some: IntArray) -> FloatArray:
        values = statistic(block_means(features, some[:, members].reshape(-1, *members.shape[1:])))
        return np.asarray(values.reshape(len(some), len(members), -1).mean(1))

    floats = members[..., 0].size * features[0].size
    return in_batches(batch, orders, max(1, 2_000_000 // floats))
