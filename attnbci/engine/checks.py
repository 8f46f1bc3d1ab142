"""The checks of the electrodes, in their order. What they find in a frame counts from the next one."""

import msgspec

from attnbci.alpha.cap import Cap
from attnbci.alpha.checkup import Checkup
from attnbci.alpha.quality import FAULTS, Artefacts, adding, with_impossible
from attnbci.alpha.validity import Known
from attnbci.arrays import FloatArray
from attnbci.config.schema import QualitySettings
from attnbci.decoding.agreement import FEWEST_ELECTRODES, Agreement
from attnbci.decoding.gains import Gains
from attnbci.decoding.model import Model
from attnbci.streams.sampler import Frames


class Findings(msgspec.Struct, gc=False):
    """For each frame: what was known before it, and what is found with its own samples."""

    before: list[Known]
    faults: list[bytes]
    remarks: list[bytes]  # these two are as in `Checked`
    outside_alpha: list[FloatArray | None]


class Checks:
    """The stage that says which electrodes can be believed. `known` is None until it has seen a frame."""

    def __init__(self, settings: QualitySettings, cap: Cap, model: Model | None) -> None:
        self.known: Known | None = None
        self._alpha_uv = settings.alpha_uv
        self._artefacts = Artefacts(settings, cap)
        self._checkup = Checkup(settings, cap)
        self._gains: Gains | None = None
        self._agreement: Agreement | None = None
        if model and settings.follow_calibration and cap.decoded >= FEWEST_ELECTRODES:
            self._gains = Gains(model.gain_reference) if model.gain_reference else None
            self._agreement = Agreement(settings, cap, model.covariance)

    def __call__(self, frames: Frames, analytic: FloatArray) -> Findings:
        """`analytic` is from the filter bank."""
        artefacts = self._artefacts(frames)
        faults = with_impossible(artefacts, analytic, self._alpha_uv)
        lasting, remarks, outside_alpha = self._checkup(frames, faults)
        gains = self._gains(outside_alpha) if self._gains else [None] * len(faults)
        if self._agreement:
            lasting = adding(lasting, self._agreement(frames, analytic, gains, adding(faults, lasting)))
        after = list(map(Known, adding(artefacts, lasting), gains))
        before, self.known = [self.known or after[0], *after[:-1]], after[-1]
        return Findings(before, adding(faults, lasting), remarks, outside_alpha)


def electrode_states(cap: Cap, faults: bytes, remarks: bytes) -> dict[str, str]:
    """`status.quality`, from one frame's findings."""
    if cap.waiting == "warming_up":
        return {}
    # Mains and a bridge are causes, which say more than that an electrode is deviant.
    names = [
        FAULTS[remark if remark and FAULTS[fault] in ("ok", "deviant") else fault]
        for fault, remark in zip(faults, remarks, strict=True)
    ]
    return {cap.labels[at]: cap.waiting or names[at] for at in cap.shown()}
