"""What `attnbci inspect` says of a model: whose it is, from when, and how good."""

from datetime import date
from pathlib import Path
from typing import Any

import msgspec

from attnbci.decoding.judgement import SOURCE_NAMES
from attnbci.decoding.model import Model
from attnbci.decoding.origin import Origin


def model_values(model: Model, path: Path) -> dict[str, Any]:
    """The model's facts as values for JSON. What its recordings did not say is None."""
    origin = model.origin or Origin(())
    return {
        "model": str(path),
        **{field: origin.listed(field) for field in ("participant", "session", "paradigm", "date")},
        "file_date": date.fromtimestamp(path.stat().st_mtime).isoformat(),
        "recordings": [recording.name for recording in origin.recordings],
        "updated": origin.updated,
        **msgspec.to_builtins(model.judgement),
        "classes": list(model.labels),
        "angles_deg": model.angles_deg,
        "method": model.method,
        "channels": model.features.channels,
        "bands_hz": model.features.bands_hz,
        "warnings": _warnings(model),
    }


def describe_model(model: Model, path: Path) -> str:
    """The same as lines of text."""
    values, judged = model_values(model, path), model.judgement
    bands = " and ".join(f"{low:g} to {high:g} Hz" for low, high in dict.fromkeys(model.features.bands_hz))
    channels = model.features.channels or ()
    rows = [
        ("Model", path),
        ("Participant", values["participant"] or "not stored"),
        ("Session", values["session"]),
        ("Task", values["paradigm"]),
        ("Recorded", values["date"] or f"not stored; the model file is dated {values['file_date']}"),
        ("Recordings", ", ".join(values["recordings"])),
        ("Updated from", _earlier(model.origin)),
        ("Verdict", judged.verdict),
        (
            "Accuracy",
            f"{judged.accuracy:.1%} of {judged.trials} held-out trials, where chance is {judged.chance:.1%} "
            f"(p = {judged.p_value:.2g})",
        ),
        ("Eyes", f"checked with {SOURCE_NAMES[judged.gaze.source]}" if judged.gaze.source else "not checked"),
        ("Classes", ", ".join(model.labels)),
        ("Method", f"{model.method}, on {bands}"),
        ("Channels", f"{len(channels)} ({' '.join(channels)})"),
        *(("Warning", warning) for warning in values["warnings"]),
    ]
    return "\n".join(f"{name + ':':14}{text}" for name, text in rows if text)


def _earlier(origin: Origin | None) -> str | None:
    if origin is None or not origin.updated:
        return None
    names = [one.name + (f" ({one.date})" if one.date else "") for one in origin.earlier]
    return f"a model of {', '.join(names)}" if names else "an earlier model"


def _warnings(model: Model) -> list[str]:
    judged = model.judgement
    warnings = [model.warning] if model.warning else []
    if judged.verdict == "decodable" and judged.confounds:
        warnings.append(f"Part of its accuracy may come from {judged.confound_names}.")
    if judged.fades:
        warnings.append("In training, the effect was gone soon after the cue, so it may not be attention.")
    return warnings
