"""The page that `train --report` writes."""

import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Literal

from attnbci.config.loading import config_values, config_yaml
from attnbci.output import page
from calibration.page import embed, style
from calibration.training import figures
from calibration.training.result import Training
from calibration.training.summary import SOURCE_NAMES, advice, eeg_sentence, eyes_sentence, headline


def write_report(path: Path, training: Training, facts: Mapping[str, str]) -> None:
    """The verdict first, then the evidence. `facts` about the session join those about the model."""
    with style(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the tables show labels in any script
        parts = [*_verdict(training), *_evidence(training), *_trials(training), *_model(training, facts)]
    page.write_page(path, "Training report", parts)


def _verdict(training: Training) -> Iterator[page.Html]:
    judged = training.model.judgement
    tone: Literal["good", "warning", "bad"] = "good" if judged.gaze.source else "warning"
    yield page.notice(
        f"Verdict: {judged.verdict}. {headline(judged)}", tone if judged.verdict == "decodable" else "bad"
    )
    rows = {"What to do next": advice(training), "EEG": eeg_sentence(training), "Eyes": eyes_sentence(judged)}
    yield page.table([], [(name, text.replace("`", "")) for name, text in rows.items()])
    for warning in training.warnings:
        yield page.notice(warning, "warning")


def _evidence(training: Training) -> Iterator[page.Html]:
    model = training.model
    yield page.heading("Accuracy, and accuracy against number of trials")
    yield embed(
        figures.accuracy(training),
        f"Left: whole trials, each held out in one of {model.config.decoder.folds} unbroken stretches. Right: "
        "learnt from the first trials and tested on all later ones; if it still rises, more trials will help. "
        "Bars are 95% intervals, and the dashed line is chance.",
    )
    yield page.heading("Confusion matrix" + " and tuning function" * bool(model.angles_deg))
    yield embed(
        figures.decisions(training),
        "Held-out trials by cue and by decision; the colour is the share of each cue's trials. "
        + (
            "Right: the probability given to a location, by its offset from the cue (±1 standard error)."
            if model.angles_deg
            else "The classes have no angles, so there is no tuning function."
        ),
    )
    yield page.heading("Time course")
    yield embed(
        figures.time_course(training),
        f"Running windows of held-out trials, averaged over {model.config.decoder.smoothing_s:g} s as in "
        "attention messages. Grey is the trial's window. Before the cue, accuracy should be at chance.",
    )
    yield page.heading("Scalp patterns")
    yield embed(
        figures.scalp(training),
        "How alpha power at each electrode goes with the evidence for each class. In spatial attention it is "
        "higher (red) at the back of the head on the attended side. A model at chance has patterns too, which "
        "mean nothing.",
    )
    yield page.heading("Spectrum")
    yield embed(figures.spectrum(training), "The median over the trials' ends, at the rearmost electrodes.")
    yield page.heading("Gaze by cue")
    if source := model.judgement.gaze.source:
        yield embed(
            figures.gaze(training),
            f"The shift of gaze from before the cue to the trial's window, from {SOURCE_NAMES[source]}. Large "
            "dots are medians. If the eyes stayed still, the colours lie on top of each other.",
        )
    else:
        yield page.paragraph(eyes_sentence(model.judgement))


def _trials(training: Training) -> Iterator[page.Html]:
    data = training.data
    rows = []
    for index, label in enumerate(data.labels):
        dropped = {reason: count for (cue, reason), count in data.dropped.items() if cue == label}
        angle = data.angles_deg[index] if data.angles_deg else None
        why = "; ".join(f"{reason} ({count})" for reason, count in dropped.items())
        rows.append((label, angle, int((data.y == index).sum()), sum(dropped.values()), why))
    yield page.heading("Trials used and dropped")
    yield page.table(["Cue", "Angle (°)", "Used", "Dropped", "Why"], rows)


def _model(training: Training, facts: Mapping[str, str]) -> Iterator[page.Html]:
    model = training.model
    bands = " and ".join(f"{low:g}–{high:g} Hz" for low, high in dict.fromkeys(model.features.bands_hz))
    rows = {
        "Recordings": ", ".join(path.name for path in training.paths),
        "Method": model.method,
        "Bands": bands,
        "Channels": " ".join(training.data.channels),
    }
    if shares := getattr(training.final.estimator, "shares_", None):
        rows["Combination"] = "; ".join(f"{name}: {share:.0%}" for name, share in shares.items())
    yield page.heading("Model and session")
    yield page.table([], [*rows.items(), *facts.items()])
    if changed := config_values(model.config):
        yield page.details("Settings that the model remembers", [page.code(config_yaml(changed))])
