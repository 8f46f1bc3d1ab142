"""A verdict in plain words, and as the values of `train --json`."""

from collections import Counter
from typing import Any

import msgspec

from attnbci.decoding.judgement import Judgement
from calibration.training.result import Training
from calibration.training.validation import accuracy_interval
from calibration.training.verdict import LEVEL

SOURCE_NAMES = {"tracker": "the eye tracker", "eog": "the EOG", "frontal": "frontal EEG"}
_ENOUGH_A_CLASS = 100


def headline(judged: Judgement) -> str:
    """The verdict as one sentence."""
    if judged.verdict == "chance":
        return "The EEG does not tell the cue better than chance."
    if judged.verdict == "gaze_confounded":
        return "The EEG tells the cue, but so do the eyes, and the two cannot be told apart."
    if judged.gaze.source is None:
        return "The EEG tells the cue. Whether that is attention or the eyes is not known."
    return "The EEG tells the cue, and the measured eye movements do not explain it."


def eeg_sentence(training: Training) -> str:
    """Accuracy with its interval, against chance."""
    judged = training.model.judgement
    low, high = accuracy_interval(judged.accuracy, training.data.y)
    return (
        f"{judged.accuracy:.1%} of held-out trials were right (95% interval {low:.0%} to {high:.0%}), "
        f"where chance is {judged.chance:.1%}; p = {judged.p_value:.2g}."
    )


def eyes_sentence(judged: Judgement) -> str:
    """What the eyes told, and on which source that rests."""
    gaze = judged.gaze
    if gaze.source is None:
        return "The eyes were not checked: there is no eye tracker, EOG or frontal pair of electrodes."
    alone = f"From {SOURCE_NAMES[gaze.source]} alone, {gaze.accuracy:.1%} were right; p = {gaze.p_value:.2g}."
    if (gaze.p_value or 1) >= LEVEL:
        coarse = "" if gaze.source == "tracker" else " Shifts under about a degree can escape this source."
        return f"{alone} The eyes did not give the cue away.{coarse}"
    if gaze.p_beyond_gaze == 1:
        return f"{alone} The eyes went elsewhere too seldom to show that the EEG tells more than they do."
    more = "tells more" if (gaze.p_beyond_gaze or 1) < LEVEL else "was not shown to tell more"
    return f"{alone} The eyes tend to follow the cue, and the EEG {more}; p = {gaze.p_beyond_gaze:.2g}."


def advice(training: Training) -> str:
    """What to do next."""
    judged = training.model.judgement
    if judged.verdict == "gaze_confounded":
        return (
            "Do not report this as covert attention. Ask the participant to keep their eyes on the centre, "
            "and calibrate again, with an eye tracker if you can."
        )
    if judged.verdict == "decodable":
        caution = "" if judged.gaze.source else " Record EOG or gaze before you call it covert attention."
        if (judged.gaze.p_value or 1) < LEVEL:
            caution = " Part of its accuracy may come from the eyes, so remind the participant to fixate."
        return f"Run it with `attnbci run --model`.{caution}"
    if judged.trials < _ENOUGH_A_CLASS * len(training.data.labels):
        return (
            "Do not rely on this model. Check the posterior electrodes and trials.window_s, record more "
            f"trials (about {_ENOUGH_A_CLASS} a class) or use fewer locations, and train on all recordings."
        )
    return (
        "Do not rely on this model. Check the posterior electrodes, trials.window_s and that the participant "
        "did the task. Some people cannot be decoded."
    )


def describe(training: Training) -> str:
    """What `train` prints."""
    judged, data = training.model.judgement, training.data
    counts = ", ".join(f"{label}: {count}" for label, count in _counts(training).items())
    dropped = f"; {data.dropped.total()} dropped" if data.dropped else ""
    return "\n".join(
        [
            f"Verdict: {judged.verdict}. {headline(judged)}",
            f"Trials:  {judged.trials} ({counts}){dropped}; {len(data.channels)} channels.",
            f"EEG:     {eeg_sentence(training)}",
            f"Eyes:    {eyes_sentence(judged)}",
            f"Next:    {advice(training)}",
        ]
    )


def values(training: Training) -> dict[str, Any]:
    """What `train --json` prints."""
    model, data = training.model, training.data
    return msgspec.to_builtins(model.judgement) | {  # type: ignore[no-any-return]
        "classes": list(model.labels),
        "angles_deg": model.angles_deg,
        "counts": _counts(training),
        "dropped": data.dropped.total(),
        "accuracy_interval": accuracy_interval(model.judgement.accuracy, data.y),
        "method": model.method,
        "channels": data.channels,
        "bands_hz": model.features.bands_hz,
        "warnings": training.warnings + [eyes_sentence(model.judgement)] * (not model.judgement.gaze.source),
    }


def _counts(training: Training) -> dict[str, int]:
    counts = Counter(training.data.y.tolist())
    return {label: counts[index] for index, label in enumerate(training.data.labels)}
