"""Participants' results combined: their mean, its jackknife, and the group's test."""

import itertools
import statistics
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from attnbci.arrays import FloatArray
from attnbci.config.analysis import AnalysisSettings
from attnbci.errors import UserError
from calibration.analyses.preparation.epochs import present_mean
from calibration.analyses.results import Measure, Result

# With fewer participants, no flipping of signs can reach a two-sided p below 0.05.
FEWEST_FOR_POPULATION = 6


def combine(results: Sequence[Result], settings: AnalysisSettings) -> Result:
    """What all participants have, on the times, sensors and cues that they share."""
    first, warnings = results[0], []
    _require_shared_cues(results)
    names = [name for name in first.measures if all(name in result for result in results)]
    pooled = {name: _pool([result[name] for result in results], settings) for name in names}
    measures = {name: measure for name, measure in pooled.items() if measure}
    if lacking := sorted({name for result in results for name in result.measures} - set(measures)):
        warnings.append(
            f"Not every participant has these on common axes, so the group lacks them: {', '.join(lacking)}."
        )
    sets = statistics.mode([tuple(result.parts) for result in results if result.parts] or [()])
    compared = [result for result in results if set(sets) <= set(result.parts)]
    if len(compared) < len(results):
        warnings.append(
            f"Only {len(compared)} of the {len(results)} participants have the sets {' and '.join(sets)}, so "
            + ("the comparison rests on them." if len(compared) > 1 else "the group has no comparison.")
        )
    parts = {name: combine([one.parts[name] for one in compared], settings) for name in sets if compared[1:]}
    differences = {
        f"{second} - {earlier}: {key}": difference
        for earlier, second in itertools.combinations(parts, 2)
        for key in parts[earlier].measures
        if key in parts[second] and (difference := _difference(compared, earlier, second, key, settings))
    }
    facts = {
        key: " or ".join(dict.fromkeys(result.facts[key] for result in results if key in result.facts))
        for key in dict.fromkeys(key for result in results for key in result.facts)
    }
    trials: Counter[str] = Counter()
    for result in results:
        trials.update(result.trials)
    starts, ends = zip(*(result.window_s for result in results), strict=True)
    steps = list(dict.fromkeys(step for result in results for step in result.steps))
    everywhere = [step for step in steps if all(step in result.steps for result in results)]
    if some := [step for step in steps if step not in everywhere]:
        everywhere += ["For some participants only:", *some]
    window_s = float(np.median(starts)), float(np.median(ends))
    return Result(
        measures, facts, warnings, window_s, dict(trials), everywhere, parts, differences, len(results)
    )


def _require_shared_cues(results: Sequence[Result]) -> None:
    for name, measure in results[0].measures.items():
        for axis in measure.axes.keys() & {"cue", "cue_deg"}:
            cues = [set(map(_key, result[name].axes[axis])) for result in results if name in result]
            if not set.intersection(*cues):
                raise UserError(
                    "No cue is common to all participants, so they make no group.",
                    "Their own reports are in the folder participants. Analyse each task apart.",
                )


def _aligned(measures: Sequence[Measure]) -> tuple[dict[str, Any], list[Any]] | None:
    """The coordinates that all share, and the index that takes each measure to them."""
    axes, indices = {}, [list[Any]() for _ in measures]
    for name, coordinates in measures[0].axes.items():
        lookups = [{_key(value): at for at, value in enumerate(measure.axes[name])} for measure in measures]
        shared = [value for value in coordinates if all(_key(value) in lookup for lookup in lookups)]
        if not shared:
            return None
        axes[name] = shared if isinstance(shared[0], str) else np.array(shared)
        for index, lookup in zip(indices, lookups, strict=True):
            index.append([lookup[_key(value)] for value in shared])
    return axes, [(..., *np.ix_(*index)) for index in indices]


def _key(coordinate: str | float) -> str | float:
    return coordinate if isinstance(coordinate, str) else round(float(coordinate), 4)


def _pool(measures: Sequence[Measure], settings: AnalysisSettings) -> Measure | None:
    if not (found := _aligned(measures)):
        return None
    axes, indices = found
    # Participants may have different numbers of cues, so each is measured from their own chance.
    chance = float(np.mean([measure.chance for measure in measures]))
    rows = np.array(
        [one.values[index] - one.chance + chance for one, index in zip(measures, indices, strict=True)]
    )
    mean = _mean(replace(measures[0], axes=axes, chance=chance), rows)
    if mean.tail is None:
        return mean
    if len(rows) >= FEWEST_FOR_POPULATION:
        # Drift lifts a blocked design above 1 / classes, so each person is held against their own shuffles.
        return mean.against_zero(_excesses(measures, indices), settings)
    scores = [
        one.shuffles[index] for one, index in zip(measures, indices, strict=True) if one.shuffles is not None
    ]
    return mean.against_shuffles(np.mean(scores, 0), settings) if len(scores) == len(rows) else mean


def _difference(
    results: Sequence[Result], earlier: str, second: str, key: str, settings: AnalysisSettings
) -> Measure | None:
    measures = [result.parts[name][key] for name in (earlier, second) for result in results]
    if measures[0].tail is None or not (found := _aligned(measures)):
        return None
    rows = np.array([one.values[index] - one.chance for one, index in zip(measures, found[1], strict=True)])
    rows = rows[len(results) :] - rows[: len(results)]
    mean = _mean(replace(measures[0], axes=found[0], chance=0.0, tail=0), rows)
    if len(rows) < FEWEST_FOR_POPULATION:
        return mean
    before, after = np.split(_excesses(measures, found[1]), 2)
    return mean.against_zero(after - before, settings)


def _excesses(measures: Sequence[Measure], indices: Sequence[Any]) -> FloatArray:
    return np.array([np.asarray(one.excess)[index] for one, index in zip(measures, indices, strict=True)])


def _mean(like: Measure, rows: FloatArray) -> Measure:
    left_out = np.array([present_mean(np.delete(rows, row, 0), 0) for row in range(len(rows))])
    return replace(
        like, values=present_mean(rows, 0), subsamples=left_out, test=None, shuffles=None, excess=None
    )
