"""What the markers say of each trial, and the choice of trials by it."""

import bisect
from collections.abc import Iterable
from typing import Any

import numpy as np

from attnbci.arrays import AnyArray, BoolArray
from attnbci.config.analysis import Selection, TrialMarkers
from attnbci.errors import UserError
from attnbci.recordings.preloaded import Whole
from attnbci.streams.markers import Marker, canonical, spellings
from calibration.analyses.preparation.epochs import TRIAL


def trial_table(whole: Whole, run: int, named: TrialMarkers) -> AnyArray:
    """A row for each cue. A marker belongs to the cue before it, unless it carries another trial's number."""
    trials, starts = np.zeros(len(whole.cues), TRIAL), [cue.t for cue in whole.cues]
    for row, cue in enumerate(whole.cues):
        angle, condition = (
            np.nan if cue.angle_deg is None else cue.angle_deg,
            cue.fields.get("condition") or "",
        )
        trials[row] = cue.label, angle, run, str(condition), np.nan, np.nan, False, False, None
    conditions = {canonical(key).lower(): name for key, name in (named.conditions or {}).items()}
    correct, error = _keys(named.correct), _keys(named.error)
    for marker in whole.markers:
        row = bisect.bisect_right(starts, marker.t) - 1
        if marker.fields:
            if row >= 0 and marker.fields.get("trial") == whole.cues[row].fields.get("trial"):
                _own(trials[row], marker)
            continue
        keys = _keys(spellings(marker)) if conditions or correct or error else set()
        if said := sorted(keys & conditions.keys()):
            trials["condition"][bisect.bisect_left(starts, marker.t) :] = conditions[said[0]]
        if row >= 0 and keys & (correct | error) and np.isnan(trials["correct"][row]):
            trials["correct"][row], trials["rt_s"][row] = bool(keys & correct), marker.t - starts[row]
    return trials


def _keys(texts: Iterable[str]) -> set[str]:
    return {canonical(text).lower() for text in texts}


def _own(trial: Any, marker: Marker) -> None:
    if marker.fields.get("event") == "response":
        for key in ("correct", "rt_s"):
            if isinstance(value := marker.fields.get(key), int | float):
                trial[key] = value
    elif marker.fields.get("event") == "trial_end" and marker.fields.get("fixation_broken") is True:
        trial["eyes_moved"] = True


def selected(trials: AnyArray, selection: Selection) -> BoolArray:
    """The trials that `analysis.select` asks for."""
    kept = np.ones(len(trials), bool)
    for key, column, wanted in (
        ("labels", "label", selection.labels),
        ("conditions", "condition", selection.conditions),
    ):
        if wanted is not None:
            found = sorted(set(trials[column]) - {""})
            if missing := [name for name in wanted if name not in found]:
                raise UserError(
                    f"analysis.select.{key} names {', '.join(missing)}, which no trial has.",
                    f"Choose among {', '.join(found)}."
                    if found
                    else "Name the conditions in analysis.markers.conditions.",
                )
            kept &= np.isin(trials[column], wanted)
    if selection.correct is not None:
        kept &= responses(trials, "correct", "analysis.select.correct") == selection.correct
    if selection.rt_s is not None:
        rt_s = responses(trials, "rt_s", "analysis.select.rt_s")
        kept &= (rt_s >= selection.rt_s[0]) & (rt_s <= selection.rt_s[1])
    if not kept.any():
        raise UserError(f"analysis.select leaves none of the {len(trials)} trials.", "Loosen it.")
    return kept


def responses(trials: AnyArray, column: str, key: str) -> AnyArray:
    """The column `correct` or `rt_s`, which the setting `key` cannot do without."""
    if np.isnan(trials[column]).all():
        raise UserError(
            f"{key} needs responses, but no marker tells of one.",
            "Name their markers in analysis.markers.correct and analysis.markers.error.",
        )
    return trials[column]
