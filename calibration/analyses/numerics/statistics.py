"""Permutation tests that allow for the many points of a curve or map, and jackknife latencies."""

from collections.abc import Callable
from dataclasses import dataclass

import mne
import numpy as np
from joblib import Parallel, delayed
from scipy import ndimage, stats

from attnbci.arrays import BoolArray, FloatArray, IntArray
from attnbci.config.analysis import AnalysisSettings

_CLUSTER_FORMING_P = 0.05
_BLIP_S = 0.1
JACKKNIFE_GROUPS = 10


@dataclass(frozen=True)
class Cluster:
    """Neighbouring points that passed the threshold together."""

    mask: BoolArray
    p_value: float
    sign: int


@dataclass(frozen=True)
class Outcome:
    """`p_value` is that of the strongest cluster, 1 if there is none. `clusters` are the significant ones."""

    p_value: float
    clusters: tuple[Cluster, ...]
    significant: BoolArray


def in_batches(statistic: Callable[[IntArray], FloatArray], orders: IntArray, size: int) -> FloatArray:
    """A statistic for every order, in batches that bound the memory and that threads can share."""
    batches = (orders[start : start + size] for start in range(0, len(orders), size))
    return np.concatenate(Parallel(require="sharedmem")(delayed(statistic)(batch) for batch in batches))


def shuffled_contrast(rows: FloatArray, signs: IntArray, orders: IntArray) -> FloatArray:
    """The mean of the trials marked 1 less that of those marked −1, for each order of the trials."""
    weights = (signs > 0) / max(1, (signs > 0).sum()) - (signs < 0) / max(1, (signs < 0).sum())
    return weighted_sums(weights[orders], rows - rows.mean(0))


def flipped_means(rows: FloatArray, settings: AnalysisSettings) -> FloatArray:
    """The mean of the rows, and then the same with their signs flipped at random."""
    flips = np.random.default_rng([settings.seed, 3]).choice([-1, 1], (settings.permutations + 1, len(rows)))
    flips[0] = 1
    return weighted_sums(flips / len(rows), rows)


def weighted_sums(weights: FloatArray, rows: FloatArray) -> FloatArray:
    """One sum of the rows for each row of weights."""
    return np.tensordot(weights.astype(rows.dtype), rows, 1)


def standardised(statistics: FloatArray) -> FloatArray:
    """Each point's z score among all rows alike, true and shuffled, which keeps a test exact."""
    centred = statistics - statistics.mean(0, dtype=float)
    spread = centred.std(0)
    varies = spread > 1e-5 * abs(statistics).max(0)  # shuffles that change nothing differ only by rounding
    return np.where(varies, centred / np.where(varies, spread, 1), 0).astype(np.float32)


def excess(statistics: FloatArray, scores: FloatArray) -> FloatArray:
    """How far the true row lies above the mean of the shuffled ones; 0 where `standardised` saw no variation."""
    return np.where(scores.any(0), statistics[0] - statistics[1:].mean(0, dtype=float), 0)


def shuffle_test(
    scores: FloatArray, tail: int, tested: BoolArray, adjacent: bool, significance: float
) -> Outcome:
    """Compare the `standardised` row `scores[0]` with the rest, which come from shuffled cues.

    Without `adjacent`, each point stands alone and is compared with the largest of each shuffle.
    """
    scores = scores * tested
    threshold = stats.norm.isf(_CLUSTER_FORMING_P / (1 if tail else 2)) if adjacent else 0.0
    signs = (tail,) if tail else (1, -1)

    def clusters(row: FloatArray, sign: int) -> tuple[IntArray, FloatArray]:
        above = sign * row > threshold
        numbers = ndimage.label(above)[0] if adjacent else above.cumsum().reshape(above.shape) * above
        return numbers, np.bincount(numbers.ravel(), (sign * row * above).ravel()).astype(float)

    largest = np.array([max(clusters(row, sign)[1].max() for sign in signs) for row in scores])
    found = []
    for sign in signs:
        numbers, masses = clusters(scores[0], sign)
        for number, mass in enumerate(masses[1:], 1):
            found.append(Cluster(numbers == number, float(np.mean(largest >= mass * (1 - 1e-5))), sign))
    return _outcome(found, tested, significance)


def sign_flip_test(
    values: FloatArray, tail: int, tested: BoolArray, adjacent: bool, settings: AnalysisSettings
) -> Outcome:
    """Test one row for each participant against zero, by flipping their signs (Maris and Oostenveld 2007)."""
    count = len(values)

    def t_values(rows: FloatArray) -> FloatArray:
        mean, error = rows.mean(0), rows.std(0, ddof=1) / np.sqrt(count)
        return np.asarray(mean / np.maximum(error, 1e-3 * abs(mean) + 1e-30))

    values = np.where(tested, values, 0).astype(float)
    if not adjacent:
        # Flipping leaves the sum of squares alone, so this ratio orders the flips just as t does.
        ratios = flipped_means(values, settings) / np.maximum(np.sqrt((values**2).mean(0)), 1e-30)
        return shuffle_test(ratios, tail, tested, adjacent, settings.significance)
    threshold = stats.t.isf(_CLUSTER_FORMING_P / (1 if tail else 2), count - 1)
    flat = (tail or 1) * values
    if not ((t_values(flat) if tail else abs(t_values(flat))) > threshold).any():
        return _outcome([], tested, settings.significance)
    with mne.use_log_level("error"):  # MNE 1.13 remarks on `seed`, on standard output, whatever `verbose` is
        t, members, p_values, _ = mne.stats.permutation_cluster_1samp_test(
            flat, threshold, settings.permutations, abs(tail), t_values, n_jobs=1, seed=settings.seed,
            out_type="indices", buffer_size=None,
        )  # fmt: skip
    found = []
    for member, p_value in zip(members, p_values, strict=True):
        mask = np.zeros(tested.shape, bool)
        mask[member] = True
        found.append(Cluster(mask, float(p_value), tail or int(np.sign(t[mask].sum()))))
    return _outcome(found, tested, settings.significance)


def jackknife_groups(classes: IntArray) -> IntArray:
    """Deals the trials of each cue out to the groups that a jackknife leaves out in turn."""
    groups = np.empty(len(classes), int)
    groups[np.argsort(classes, kind="stable")] = np.arange(len(classes)) % JACKKNIFE_GROUPS
    return groups


def jackknife(estimate: Callable[[BoolArray], FloatArray], classes: IntArray) -> FloatArray:
    """An estimate from the trials that are kept, with each tenth of them left out in turn."""
    groups = jackknife_groups(classes)
    return np.array([estimate(groups != group) for group in range(JACKKNIFE_GROUPS)])


def jackknife_error(estimates: FloatArray) -> FloatArray:
    """The standard error from leave-one-out estimates (Miller, Patterson and Ulrich 1998)."""
    return np.asarray(np.sqrt((len(estimates) - 1) * np.var(estimates, axis=0)))


def half_peak_latency(times: FloatArray, curve: FloatArray) -> float:
    """When a curve first reaches half its maximum for more than a blip; NaN if it is never positive."""
    if curve.max() <= 0:
        return np.nan
    stretches = [one[0] for one in ndimage.find_objects(ndimage.label(curve >= curve.max() / 2)[0])]
    lengths = np.array([times[one.stop - 1] - times[one.start] for one in stretches])
    first = stretches[int(np.argmax(lengths >= min(_BLIP_S, lengths.max()) - 1e-9))].start
    around = slice(max(0, first - 1), first + 1)
    return float(np.interp(curve.max() / 2, curve[around], times[around]))


def half_peak_end(times: FloatArray, curve: FloatArray) -> float:
    """When a curve last falls below half its maximum, or its end if it does not."""
    return -half_peak_latency(-times[::-1], curve[::-1])


def area_latency(times: FloatArray, curve: FloatArray, fraction: float) -> float:
    """When the area under a curve's positive part reaches a fraction of its whole; NaN if there is none."""
    height = np.maximum(curve, 0)
    area = np.concatenate([[0], np.cumsum(height[1:] + height[:-1])])
    return float(np.interp(fraction * area[-1], area, times)) if area[-1] > 0 else np.nan


def v_test(v: float, count: float) -> float:
    """The p value that `count` directions, whose cosines sum to `v`, cluster around 0° (Zar 1999)."""
    return float(stats.norm.sf(v * np.sqrt(2 / count)))


def _outcome(found: list[Cluster], tested: BoolArray, significance: float) -> Outcome:
    kept = sorted((one for one in found if one.p_value < significance), key=lambda one: one.p_value)
    significant = np.zeros(tested.shape, bool)
    for cluster in kept:
        significant |= cluster.mask
    return Outcome(min((one.p_value for one in found), default=1.0), tuple(kept), significant)
