"""What the markers say of each trial, and the choice of trials by it."""

import bisect
from collections.abc import Iterable
from typing import Any

import numpy as np

from attnbci.arrays import AnyArray, BoolArray, FloatArray
from attnbci.config.analysis import Selection, TrialMarkers
from attnbci.errors import UserError
from attnbci.recordings.preloaded import Whole
from attnbci.streams.markers import Marker, canonical, spellings
from calibration.analyses.preparation.epochs import TRIAL

_NO_FACTORS = {"attnbci", "event", "trial", "label", "angle_deg", "window_s", "paradigm"}


def trial_table(whole: Whole, run: int, named: TrialMarkers) -> AnyArray:
    """A row for each cue. A marker belongs to the cue before it, unless it carries another trial's number."""
    trials, starts = np.zeros(len(whole.cues), TRIAL), [cue.t for cue in whole.cues]
    for row, cue in enumerate(whole.cues):
        angle, condition = (
            np.nan if cue.angle_deg is None else cue.angle_deg,
            cue.fields.get("condition") or "",
        )
        design = run, str(cue.fields.get("block")), str(condition), cue.fields
        trials[row] = cue.label, angle, *design, np.nan, np.nan, False, False, None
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


def event_offsets(whole: Whole, event: str) -> FloatArray:
    """For each cue, the seconds from it to this event of the same trial; NaN where the trial has none."""
    times: dict[str, list[float]] = {}
    for marker in whole.markers:
        if marker.fields.get("event") == event:
            times.setdefault(str(marker.fields.get("trial")), []).append(marker.t)
    return np.array(
        [
            min((t - cue.t for t in times.get(str(cue.fields.get("trial")), ())), key=abs, default=np.nan)
            for cue in whole.cues
        ]
    )


def factor_levels(trials: AnyArray, name: str, key: str) -> AnyArray:
    """Each trial's level of a field of its cue, as text; empty where the cue lacks it. `key` is the setting."""
    if not any(name in fields for fields in trials["factors"]):
        found = sorted({field for fields in trials["factors"] for field in fields} - _NO_FACTORS)
        raise UserError(
            f"{key} names {name}, but no cue carries such a field.",
            f"Choose among {', '.join(found)}."
            if found
            else "These cues carry no fields. Name the levels in analysis.markers.conditions instead.",
        )
    return np.array([_level(fields.get(name, "")) for fields in trials["factors"]], object)


def _level(value: Any) -> str:
    return str(value).lower() if isinstance(value, bool) else canonical(str(value))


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
    for name, levels in (selection.factors or {}).items():
        own, asked = factor_levels(trials, name, "analysis.select.factors"), list(map(_level, levels))
        if missing := [level for level in asked if level not in own]:
            raise UserError(
                f"analysis.select.factors asks for {name} = {', '.join(missing)}, which no trial has.",
                f"Choose among {', '.join(sorted(set(own) - {''}))}.",
            )
        kept &= np.isin(own, asked)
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
