"""A short rest, for the participant's alpha peak."""

import statistics
from collections.abc import Sequence

from attnbci.messages import Spectrum
from calibration.procedure.watch import Watch
from stimulus.markers import MarkerOutlet
from stimulus.stage import Stage

_MARGIN_HZ = 2.0


def rest(stage: Stage, markers: MarkerOutlet, watch: Watch, seconds: float) -> float | None:
    """The alpha peak in Hz with open eyes, as they are in the task; None if none stands out."""
    stage.tell(stage.texts("rest", seconds=f"{seconds:g}"))
    began = markers.send("rest", stage.show(stage.shapes.cross(0.6)), eyes="open")
    stage.wait(began + seconds)
    return alpha_peak(watch.spectra(began, markers.send("rest_end")))


def alpha_peak(spectra: Sequence[Spectrum]) -> float | None:
    """The median peak, if most of the spectra have one near it."""
    peaks = [spectrum.peak_hz for spectrum in spectra if spectrum.peak_hz is not None]
    if not peaks:
        return None
    peak_hz = statistics.median(peaks)
    return round(peak_hz, 1) if 2 * sum(abs(other - peak_hz) <= 1 for other in peaks) > len(spectra) else None


def band_around(peak_hz: float, band_hz: tuple[float, float]) -> tuple[float, float]:
    """The band, widened if the peak is near its edge. It is never narrowed, so a wrong peak does little harm."""
    nearest_hz = round(2 * peak_hz) / 2
    return min(band_hz[0], nearest_hz - _MARGIN_HZ), max(band_hz[1], nearest_hz + _MARGIN_HZ)
