"""What training hands to the summary and the report."""

from dataclasses import dataclass
from pathlib import Path

from attnbci.arrays import FloatArray
from attnbci.decoding.model import Model
from calibration.training.dataset import Dataset
from calibration.training.fitting import Fit
from calibration.training.validation import Validation


@dataclass(frozen=True, eq=False)
class Training:
    """A model, and what the summary and the report tell of how it came about."""

    model: Model
    paths: list[Path]
    spectra: list[FloatArray]
    data: Dataset
    validation: Validation[Fit]
    final: Fit
    warnings: list[str]
