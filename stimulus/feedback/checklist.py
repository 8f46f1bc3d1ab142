"""A session's settings in words, numbered as in the CRED-nf checklist (Ros and others 2020)."""

import platform
from importlib import metadata

import msgspec

from attnbci.alpha.sides import guess_sides, uses_average
from attnbci.config.feedback import FeedbackSettings
from attnbci.config.schema import AlphaSettings
from stimulus.feedback.session import Record
from stimulus.feedback.tone import HIGH_HZ, LOW_HZ

_UNKNOWN_GAZE = {
    "pause": "also while gaze was unknown",
    "continue": "but not while gaze was unknown",
    "auto": "also while gaze was unknown, once it had been known",
}
_FEATURES = {
    "ali": "(right − left) / (right + left) of posterior alpha power",
    "power": "The logarithm of posterior alpha power",
    "probability": "The model's probability of the target",
}


def checklist(record: Record) -> list[tuple[str, str, str]]:
    """Item, subject and answer."""
    plan, told = record.plan, record.status.feedback or {}
    protocol, display = plan.protocol, plan.display
    alpha = msgspec.convert(told["alpha"], AlphaSettings)
    texts = " ".join(f"{target.label}: “{plan.instruction(target)}”" for target in dict.fromkeys(plan.blocks))
    return [
        (
            "2a",
            "Control condition",
            f"Assigned by {'the blinding file' if plan.blinded else 'feedback.sham in the daemon’s config'}; "
            f"this page never names it. Seed {protocol.seed}.",
        ),
        ("2b", "Blinding", "By a file of participant codes." if plan.blinded else "None for the operator."),
        ("3b", "Instructions", " ".join(texts.split())),
        (
            "3d",
            "Artefacts",
            f"No correction. Feedback paused, without reward, on bad signal and on gaze more than "
            f"{told['gaze_threshold_deg']:g}° from fixation (and for {protocol.resume_s:g} s after), "
            f"{_UNKNOWN_GAZE[protocol.unknown_gaze]}.",
        ),
        ("3e", "Artefacts by block", "See Pauses and Gaze."),
        (
            "4a",
            "Online feature",
            f"{_feature(record, alpha)} {_scaling(protocol)}",
        ),
        (
            "4b",
            "Reinforcement",
            f"{_threshold(protocol)} {len(plan.blocks)} blocks of {display.block_s:g} s, "
            f"with rests of up to {display.rest_s:g} s.",
        ),
        ("4c", "Modality and content", _modality(record) + _between_blocks(record)),
        ("4d", "What was shown", _shown(record)),
        ("4e", "Hardware and software", _equipment(record)),
        ("5a, 5b", "Regulation success", "See Learning."),
    ]


def _feature(record: Record, alpha: AlphaSettings) -> str:
    kind, model = str(record.plan.protocol.protocol), record.status.model
    rate = f"{alpha.rate_hz:g} times a second"
    if kind == "probability" and model:
        return (
            f"{_FEATURES[kind]} among {', '.join(model.labels)}, {rate} (verdict {model.verdict}; "
            f"cross-validated accuracy {model.accuracy:.2f}, chance {model.chance:.2f})."
        )
    electrodes = list(record.status.quality)
    guessed = guess_sides(electrodes)
    left, right = (
        ", ".join(map(str, side)) for side in (alpha.left or guessed.left, alpha.right or guessed.right)
    )
    return (
        f"{_FEATURES[kind]}, {alpha.band_hz[0]:g}–{alpha.band_hz[1]:g} Hz, {rate}, from a causal "
        f"complex FIR filter of {alpha.window_s:g} s designed for a delay of {alpha.delay_s:g} s. "
        f"Electrodes: {f'left {left}; right {right}' if left else 'all'}. "
        f"Reference: {'the average' if uses_average(alpha, len(electrodes)) else 'that of the amplifier'}."
    )


def _scaling(protocol: FeedbackSettings) -> str:
    scale = "a fixed scale, without baseline"
    if protocol.baseline_s:
        scale = f"the mean and standard deviation of a baseline of at least {protocol.baseline_s:g} s"
    return (
        f"Exponential smoothing with a time constant of {protocol.smoothing_s:g} s; z-scored toward "
        f"the target by {scale}; value = 1 / (1 + exp(−z))."
    )


def _threshold(protocol: FeedbackSettings) -> str:
    if protocol.threshold != "adaptive":
        return f"Continuous; rewarded while the value was at least {protocol.threshold:g}."
    return (
        f"Continuous; rewarded above a threshold that followed the last {protocol.adapt_s:g} s, "
        f"to reward {protocol.reward_rate:.0%} of unpaused time."
    )


def _modality(record: Record) -> str:
    display = record.plan.display
    if display.style == "sound":
        return (
            f"Auditory: a tone in both ears, from {LOW_HZ:g} to {HIGH_HZ:g} Hz with the value, at "
            f"{display.volume:g} of full scale. A reward added its fifth; pauses were silent. "
            "The screen showed a fixation dot."
        )
    picture = f"a central disc of up to {display.size_deg:g}° whose radius"
    if display.style == "grating":
        picture = (
            f"a central grating of rings ({display.size_deg:g}°, {display.cycles_per_deg:g} cycles a degree) "
            "whose nominal contrast"
        )
    return (
        f"Visual: {picture} followed the value. A reward turned the fixation dot green; "
        "in pauses the picture faded to the value 0.5 and the dot to grey."
    )


def _between_blocks(record: Record) -> str:
    sign = " The outline of the fixation mark, symmetric from left to right, stood for the target."
    score = " Each rest showed the block's seconds of reward as points."
    return sign * bool(record.plan.signs) + score * record.plan.shows_score


def _shown(record: Record) -> str:
    recording = record.status.recording
    if recording is None:
        return "The daemon was not recording."
    return f"Replaying {recording.path} with the daemon's config gives every value and reward."


def _equipment(record: Record) -> str:
    streams = [
        f"{stream.role} “{stream.name}” ({stream.channels} channels at {stream.rate_hz:.4g} Hz)"
        for stream in record.status.streams
        if stream.name and stream.rate_hz and stream.role != "markers"
    ]
    screen = f"{1 / record.refresh_s:.0f} Hz" if record.refresh_s else "no vertical sync"
    return (
        f"Streams: {', '.join(streams) or 'unknown'}. Screen: {screen}. "
        f"attnbci {metadata.version('attnbci')}, PsychoPy {metadata.version('psychopy')}, "
        f"Python {platform.python_version()}, {platform.system()}."
    )
