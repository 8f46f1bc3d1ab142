"""Training from end to end."""

import logging
import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from attnbci.alpha.bank import Features
from attnbci.arrays import BoolArray
from attnbci.config.loading import ConfigSource
from attnbci.decoding.model import Model, save_model
from attnbci.errors import UserError
from attnbci.output.files import check_output
from calibration.training.collecting import Collection, collect
from calibration.training.dataset import Dataset, assemble
from calibration.training.fitting import Fit, fit_decoder
from calibration.training.probabilities import calibrate
from calibration.training.result import Training
from calibration.training.significance import comes_in_runs
from calibration.training.validation import validate
from calibration.training.verdict import judge

log = logging.getLogger(__name__)

FilePath = str | os.PathLike[str]


def train(
    recordings: FilePath | Sequence[FilePath],
    config: ConfigSource = None,
    *,
    out: FilePath | None = None,
    report: FilePath | None = None,
    seed: int = 0,
) -> Model:
    """Fit and judge a model on one or more recordings, and write it and its HTML report if asked to.

    `config` is whatever `attnbci.load_config` takes. The verdict is in the model's `judgement`, and warnings
    go to the logger `calibration`. `seed` draws the permutations.
    """
    return run_training(recordings, config, out=out, report=report, seed=seed).model


def run_training(
    recordings: FilePath | Sequence[FilePath],
    config: ConfigSource = None,
    *,
    out: FilePath | None = None,
    report: FilePath | None = None,
    seed: int = 0,
    facts: Mapping[str, str] | None = None,
    progress: Callable[[str], object] = len,
) -> Training:
    """`train`, which tells `progress` what it is doing. `facts` about the session go into the report."""
    paths = [recordings] if isinstance(recordings, str | os.PathLike) else list(recordings)
    outputs = [Path(path) for path in (out, report) if path is not None]
    for path in outputs:
        check_output(path)
    if len({path.resolve() for path in outputs}) < len(outputs):
        raise UserError(f"The model and the report are both to be {out}.", "Give each a name of its own.")
    # The matrices are small: threads would only slow them, and change their rounding from run to run.
    with threadpool_limits(1):
        collection = collect(paths, config, progress)
        training = fit_and_judge(collection, assemble(collection), seed, progress)
        if out is not None:
            save_model(training.model, Path(out))
        if report is not None:
            from calibration.training.report import write_report  # matplotlib and MNE are slow to import

            progress("Writing the report")
            write_report(Path(report), training, facts or {})
    for note in collection.notes:
        log.info("%s", note)
    for warning in training.warnings:
        log.warning("%s", warning)
    return training


def fit_and_judge(
    collection: Collection, data: Dataset, seed: int, progress: Callable[[str], object]
) -> Training:
    """Everything that depends on the cues."""
    config, features = collection.config, collection.features
    settings = config.decoder
    done = 0

    def fit(chosen: BoolArray) -> Fit:
        nonlocal done
        done += 1
        progress(f"Fitting to {len(data.y)} trials: {done} of {2 * settings.folds - 1}")
        return fit_decoder(data, settings, chosen)

    validation = validate(fit, data.X, data.y, len(data.labels), settings.folds)
    final = fit(np.ones(len(data.y), bool))
    progress("Testing against chance and against the eyes")
    eyes = [record.eyes.features for record in data.records]
    bands_hz = tuple(features.bands_hz[band] for band in final.bands)
    model = Model(
        config=config,
        features=Features(bands_hz, features.window_s, features.delay_s, data.channels),
        method=settings.method,
        labels=data.labels,
        angles_deg=data.angles_deg,
        judgement=judge(validation, eyes, data.angles_deg, settings, np.random.default_rng(seed)),
        grid_deg=tuple(final.estimator.grid_deg_.tolist()),
        readout=final.readout,
        calibration=calibrate(data, validation, final, settings.smoothing_s, 1 / config.alpha.rate_hz),
        covariance=data.covariance,
    )
    warnings = list(data.warnings)
    if comes_in_runs(data.y):
        warnings.append(
            "The cues come in long runs, so slow drift can pass for attention. The tests count each run once, "
            "but the accuracy may be too high. Present the cues in random order."
        )
    return Training(model, collection.paths, collection.spectra, data, validation, final, warnings)
