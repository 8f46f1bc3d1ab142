"""Two or more sets of trials side by side: conditions, levels of a factor, correct and error, or fast and slow."""

import itertools
from typing import Any

import numpy as np
from scipy import stats

from attnbci.arrays import BoolArray
from attnbci.config.schema import Config
from attnbci.errors import UserError
from calibration.analyses.numerics.statistics import jackknife_error
from calibration.analyses.preparation.behaviour import factor_levels, responses
from calibration.analyses.preparation.epochs import Epochs
from calibration.analyses.results import Analysis, Result

_MOST_CONDITIONS = 4  # that are compared without being asked for


def compute_parts(analysis: Analysis, epochs: Epochs, config: Config) -> tuple[dict[str, Result], list[str]]:
    """The brief results of each set of trials, and warnings. Only a comparison that was asked for may fail."""
    asked = config.analysis.compare
    kind = analysis.usual_comparison if asked == "auto" else asked
    if kind == "none":
        return {}, []
    try:
        sets = _sets(epochs, kind, config.analysis.factor)
    except UserError:
        if asked == "auto":
            return {}, []
        raise
    if asked == "auto" and len(sets) > _MOST_CONDITIONS:
        return {}, []
    if analysis.needs_equal_counts:
        sets = _equalised(epochs, sets, config.analysis.seed)
    parts = {}
    for name, members in sets.items():
        try:
            parts[name] = Result(
                analysis.compute(epochs.take(members), config, True).measures,
                trials={"used": int(members.sum())},
            )
        except UserError as error:
            if asked != "auto":
                raise UserError(f"Among the trials that are {name}: {error.cause}", error.remedy) from error
            return {}, [f"The sets {' and '.join(sets)} were not compared. {error.cause}"]
    return parts, []


def _sets(epochs: Epochs, kind: str, factor: str) -> dict[str, BoolArray]:
    trials, key = epochs.trials, f"analysis.compare: {kind}"
    if kind == "condition":
        sets = {name: trials["condition"] == name for name in sorted(set(trials["condition"]) - {""})}
    elif kind == "factor":
        levels = factor_levels(trials, factor, "analysis.factor")
        sets = {f"{factor} {level}": levels == level for level in sorted(set(levels) - {""})}
    elif kind == "correct":
        correct = responses(trials, "correct", key)
        sets = {"correct": correct == 1, "error": correct == 0}
    else:
        # Split within each cue and condition, or the halves would differ in those as well.
        rt_s, middle = responses(trials, "rt_s", key), np.full(len(trials), np.nan)
        for label, condition in set(zip(trials["label"], trials["condition"], strict=True)):
            alike = (trials["label"] == label) & (trials["condition"] == condition) & np.isfinite(rt_s)
            middle[alike] = np.median(rt_s[alike]) if alike.any() else np.nan
        sets = {"fast": rt_s <= middle, "slow": rt_s > middle}
    sets = {name: members for name, members in sets.items() if members.any()}
    if len(sets) < 2:
        raise UserError(
            f"{key} needs two sets of trials, but has {', '.join(sets) or 'none'}.",
            "Name the conditions or responses in analysis.markers, or set analysis.compare to none.",
        )
    return sets


def _equalised(epochs: Epochs, sets: dict[str, BoolArray], seed: int) -> dict[str, BoolArray]:
    """Each cue keeps, in every set, as many trials as it has in the set that has fewest of it but some."""
    rng, kept = np.random.default_rng([seed, 4]), {name: np.zeros(len(epochs), bool) for name in sets}
    for cue in range(len(epochs.labels)):
        pools = {name: np.flatnonzero(members & (epochs.classes == cue)) for name, members in sets.items()}
        count = min((len(pool) for pool in pools.values() if len(pool)), default=0)
        for name, pool in pools.items():
            kept[name][rng.permutation(pool)[:count]] = True
    return kept


def latencies(analysis: Analysis, result: Result) -> dict[str, float]:
    """Each of the analysis's latencies, with its jackknife standard error."""
    found = {}
    for name, latency in analysis.latencies.items():
        known = latency.measure in result
        found[f"{name}_s"], found[f"{name}_se_s"] = latency.with_error(result) if known else (np.nan, np.nan)
    return found


def describe(analysis: Analysis, result: Result) -> dict[str, Any]:
    """The comparison for results.json: each set, and each later set less each earlier one."""
    sets = {
        name: {"trials": part.trials["used"]}
        | latencies(analysis, part)
        | {
            key: {"mean": part[key].mean_in(result.window_s), "p_value": part[key].p_value}
            for key in analysis.compared
            if key in part
        }
        for name, part in result.parts.items()
    }
    differences: dict[str, dict[str, Any]] = {}
    for (first, one), (second, other) in itertools.combinations(result.parts.items(), 2):
        entry = differences[f"{second} - {first}"] = {}
        for name, latency in analysis.latencies.items():
            if latency.measure in one and latency.measure in other:
                entry[f"{name}_s"] = _jackknife_test(latency.read(one), latency.read(other))
        for key in analysis.compared:
            if curve := result.differences.get(f"{second} - {first}: {key}"):
                entry[key] = {"difference": curve.mean_in(result.window_s), "p_value": curve.p_value}
            elif key in one and key in other:
                entry[key] = {
                    "difference": other[key].mean_in(result.window_s) - one[key].mean_in(result.window_s),
                    "p_value": None,
                }
    return {"sets": sets, "differences": differences}


def _jackknife_test(one: tuple[float, Any], other: tuple[float, Any]) -> dict[str, float | None]:
    """The two-sided test of Miller, Patterson and Ulrich (1998)."""
    difference, count = other[0] - one[0], len(one[1])
    if count < 2 or count != len(other[1]):
        return {"difference": difference, "p_value": None}
    error = float(jackknife_error(other[1] - one[1]))
    t = difference / error if error > 0 else np.nan
    return {
        "difference": difference,
        "se": error,
        "t": t,
        "df": count - 1,
        "p_value": 2 * stats.t.sf(abs(t), count - 1),
    }
