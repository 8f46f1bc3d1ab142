"""Whether the EEG tells the cue, whether the eyes do, and whether the EEG tells more than they."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, get_args

import numpy as np
from scipy.cluster.hierarchy import fcluster, ward

from attnbci.arrays import BoolArray, FloatArray, IntArray
from attnbci.config.decoder import DecoderSettings
from attnbci.decoding.judgement import GazeCheck, Judgement, Verdict
from attnbci.messages import GazeSource
from calibration.decoders.gaussian import Linear, fit_gaussian
from calibration.decoders.tuning import Tuning
from calibration.training.significance import p_decodable, p_positive, p_within, standardised
from calibration.training.validation import Validation, validate

LEVEL = 0.05
EyeFeatures = Sequence[Mapping[GazeSource, FloatArray]]  # by trial

_ENOUGH_SEEN = 0.7  # of the trials: a better source that saw fewer gives way to a worse one that saw more
_FEWEST_SEEN = 0.3
_TRIALS_A_GROUP = 12
_FEWEST_STRAY = 0.1  # of the trials, looks at a random place; fewer may well be errors in measuring the eyes
_LOOSE = 0.5  # eyes that seem to stray on more of the trials than this are taken as they were measured


@dataclass(frozen=True)
class _EyeDecoder:
    linear: Linear
    classes: int

    def scores(self, X: FloatArray) -> FloatArray:
        scores = self.linear(X)[:, : self.classes]
        return np.asarray(scores - scores.mean(axis=1, keepdims=True))


def judge(
    eeg: Validation[Any],
    eyes: EyeFeatures,
    angles_deg: Sequence[float] | None,
    settings: DecoderSettings,
    rng: np.random.Generator,
) -> Judgement:
    """The verdict on a decoder's held-out scores, given what the eyes did on each trial."""
    p_value = p_decodable(eeg, settings.permutations, rng)
    tuning = Tuning(eeg.scores.shape[1], None if angles_deg is None else np.array(angles_deg))
    source = best_source(eyes)
    gaze = _check_gaze(eeg, eyes, source, tuning, settings, rng) if source else GazeCheck()
    chance = 1 / tuning.classes
    verdict: Verdict = "decodable"
    if p_value >= LEVEL or eeg.accuracy <= chance:
        verdict = "chance"
    elif (gaze.p_value or 1) < LEVEL <= (gaze.p_beyond_gaze or 1):
        verdict = "gaze_confounded"
    return Judgement(verdict, len(eeg.y), eeg.accuracy, chance, p_value, gaze)


def best_source(eyes: EyeFeatures) -> GazeSource | None:
    """The tracker, else the EOG, else frontal EEG; unless it missed many trials."""
    sources: tuple[GazeSource, ...] = get_args(GazeSource)
    seen = {source: float(np.isfinite(eye_features(eyes, source)).any(axis=1).mean()) for source in sources}
    best = max(sources, key=lambda source: min(seen[source], _ENOUGH_SEEN))
    return best if seen[best] >= _FEWEST_SEEN else None


def eye_features(eyes: EyeFeatures, source: GazeSource) -> FloatArray:
    """(trials, features), NaN where the source had nothing."""
    size = max((len(trial[source]) for trial in eyes if source in trial), default=0)
    return np.array([trial.get(source, np.full(size, np.nan)) for trial in eyes], float)


def _check_gaze(
    eeg: Validation[Any],
    eyes: EyeFeatures,
    source: GazeSource,
    tuning: Tuning,
    settings: DecoderSettings,
    rng: np.random.Generator,
) -> GazeCheck:
    raw = eye_features(eyes, source)
    seen = np.isfinite(raw).any(axis=1)
    features, y = _tamed(raw[seen]), eeg.y[seen]

    def fit(chosen: BoolArray) -> _EyeDecoder:
        return _EyeDecoder(fit_gaussian(features[chosen], y[chosen], tuning, sparse=True), tuning.classes)

    gaze = validate(fit, features, y, tuning.classes, settings.folds)
    evidence = standardised(eeg.scores, eeg.folds)[seen]
    return GazeCheck(
        source=source,
        accuracy=gaze.accuracy,
        p_value=p_decodable(gaze, settings.permutations, rng),
        p_beyond_gaze=_p_beyond(evidence, gaze, tuning, settings.permutations, rng),
    )


def _tamed(features: FloatArray) -> FloatArray:
    """With what is missing set to the median, and the rare wild glance pulled in."""
    columns = []
    for column in features.T:
        if len(known := column[np.isfinite(column)]):
            low, middle, high = np.quantile(known, [0.02, 0.5, 0.98])
            columns.append(np.where(np.isfinite(column), np.clip(column, low, high), middle))
    return np.column_stack(columns)


def _p_beyond(
    evidence: FloatArray, gaze: Validation[Any], tuning: Tuning, permutations: int, rng: np.random.Generator
) -> float:
    """Among trials in which the eyes did the same, the EEG must still tell the cue.

    The eyes are measured with noise, so alpha that merely follows them would pass that test by telling what
    they really did. So where they went elsewhere, the EEG must also side with the cue against them.
    """
    y, looked = gaze.y, gaze.scores.argmax(axis=1)
    apart = 180 * (1 - np.eye(tuning.classes))
    if tuning.angles_deg is not None and np.ptp(tuning.angles_deg):
        apart = np.abs((tuning.angles_deg[:, None] - tuning.angles_deg + 180) % 360 - 180)
    # Noise takes a look for its neighbour, but seldom for the far side.
    far = apart > apart.max() / 2 + 1e-6
    astray = float(far[looked, y].mean())
    if astray < _LOOSE * far.mean():
        astray = min(astray, _truly_astray(gaze.scores, y, far))
    if astray < _FEWEST_STRAY * far.mean():
        return 1.0
    elsewhere = apart[looked, y] >= apart.max() / 3
    groups: IntArray = fcluster(ward(gaze.scores), max(2, len(y) // _TRIALS_A_GROUP), "maxclust")
    margins = evidence[elsewhere, y[elsewhere]] - evidence[elsewhere, looked[elsewhere]]
    return max(p_within(evidence, y, groups, permutations, rng), p_positive(margins, permutations, rng))


def _truly_astray(scores: FloatArray, y: IntArray, far: BoolArray) -> float:
    """The share of trials with a look to the far side, less those that noise in measuring would explain.

    Half of such looks pass the median of that side's own trials. Noise carries a look as often the other way.
    """
    toward, away = np.zeros((2, len(y)), bool)
    present = np.unique(y)
    for cue in present:
        for other in present[far[cue, present]]:
            margins, cued = scores[:, cue] - scores[:, other], y == cue
            own, theirs = np.median(margins[cued]), np.median(margins[y == other])
            toward |= cued & (margins <= theirs)
            away |= cued & (margins >= 2 * own - theirs)
    return 2 * float(toward.mean() - away.mean())
