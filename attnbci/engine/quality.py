"""The checks of the electrodes, in their order."""

from attnbci.alpha.cap import Cap
from attnbci.alpha.checkup import Checkup
from attnbci.alpha.quality import FAULTS, Artefacts
from attnbci.alpha.validity import Alpha, Validity
from attnbci.arrays import FloatArray
from attnbci.config.schema import QualitySettings
from attnbci.decoding.agreement import FEWEST_ELECTRODES, Agreement
from attnbci.decoding.gains import Gains
from attnbci.decoding.model import Model
from attnbci.streams.sampler import Frames


class Quality:
    """The stage from the filter bank's signals to the alpha of the electrodes that can be believed."""

    def __init__(self, settings: QualitySettings, cap: Cap, model: Model | None, has_model: bool) -> None:
        self._artefacts = Artefacts(settings, cap)
        self._checkup = Checkup(settings, cap)
        self._gains: Gains | None = None
        self._agreement: Agreement | None = None
        if model and settings.follow_calibration and cap.decoded >= FEWEST_ELECTRODES:
            self._gains = Gains(model.gain_reference) if model.gain_reference else None
            self._agreement = Agreement(settings, cap, model.covariance)
        self._validity = Validity(settings, cap, has_model)

    def __call__(self, frames: Frames, analytic: FloatArray) -> Alpha:
        """`analytic` is changed in place."""
        checked = self._checkup(frames, self._artefacts(frames, analytic))
        if self._gains:
            analytic = self._gains(analytic, checked.outside_alpha)
        if self._agreement:
            checked = checked._replace(faults=self._agreement(frames, analytic, checked.faults))
        return self._validity(frames, analytic, checked)


def electrode_states(cap: Cap, alpha: Alpha) -> dict[str, str]:
    """`status.quality`, as of the block's last frame."""
    if cap.waiting == "warming_up":
        return {}
    # Mains and a bridge are causes, which say more than that an electrode is deviant.
    names = [
        FAULTS[remark if remark and FAULTS[fault] in ("ok", "deviant") else fault]
        for fault, remark in zip(alpha.faults[-1], alpha.remarks[-1], strict=True)
    ]
    return {cap.labels[at]: cap.waiting or names[at] for at in cap.shown()}
