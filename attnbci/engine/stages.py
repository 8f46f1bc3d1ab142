"""The stages in their order: a block of frames in, its messages out."""

from collections.abc import Callable, Iterator, Sequence

from attnbci.alpha.bank import FilterBank
from attnbci.alpha.cap import Cap
from attnbci.alpha.checkup import Checked, Checkup
from attnbci.alpha.quality import FAULTS, Artefacts
from attnbci.alpha.spectrum import Spectra
from attnbci.alpha.validity import Alpha, Validity
from attnbci.config.schema import Config
from attnbci.decoding.agreement import FEWEST_ELECTRODES, Agreement
from attnbci.decoding.decoder import Decoder
from attnbci.decoding.gains import Gains
from attnbci.decoding.health import HealthWatch
from attnbci.decoding.model import Model
from attnbci.decoding.selection import Selector
from attnbci.engine.messaging import attention_messages, by_frame
from attnbci.engine.records import FrameRecord, frame_record, trial_record
from attnbci.engine.trials import Epoch, TrialRecord, Trials, clean_part, trial_message
from attnbci.feedback.protocol import Protocol
from attnbci.gaze.stage import GazeStage
from attnbci.messages import Message, Trial
from attnbci.streams.markers import Cue, Marker
from attnbci.streams.sampler import Frames


class Stages:
    """A block may have any number of frames, but ends at `trials.due` at the latest. Markers come between blocks."""

    # These are made anew for each `Cap`.
    _alpha: FilterBank
    _artefacts: Artefacts
    _checkup: Checkup
    _gains: Gains | None = None
    _agreement: Agreement | None = None
    _validity: Validity
    _spectra: Spectra

    def __init__(self, config: Config, model: Model | None, feedback: Protocol | None) -> None:
        self.cap: Cap | None = None
        self.frame = 0  # the number of the next frame
        self.eyes = GazeStage(config)
        self.trials = Trials()
        self.feedback = feedback
        self.health = HealthWatch(model, config) if model else None
        self._config, self._model, self._labels = config, model, model.labels if model else ()
        self._decoder = Decoder(model, config) if model else None
        self._selector = Selector(model, model.selection, config) if model and model.selection else None
        self._faults = self._remarks = b""

    def process(self, frames: Frames) -> Iterator[Message]:
        """The messages for a block of EEG frames."""
        alpha, checked = self._measure(frames)
        decisions = self._decoder(alpha) if self._decoder else None
        if decisions and self.health:
            decisions = decisions._replace(
                probabilities=self.health(alpha.analytic, alpha.good(), decisions.probabilities)
            )
        # `attention` has the gaze of the frame before, so a single live frame need not wait for its own.
        gaze = self.eyes(frames.t, self.frame) if len(frames.t) > 1 else None
        biases = gaze.bias_before if gaze else [self.eyes.bias]
        states = None
        if decisions and self._selector:
            states = self._selector(frames.t, decisions.valid, decisions.moments, biases)
        attention = attention_messages(frames.t, alpha, biases, self._labels, decisions, states)
        yield attention[0]

        gaze = gaze or self.eyes(frames.t, self.frame)
        trials = list(map(self._trial, self.trials(frames.t, alpha)))
        feedback = self.feedback(attention) if self.feedback else None
        spectra = self._spectra(frames, alpha, checked.faults)
        self.frame += len(frames.t)
        yield from by_frame(attention, states, gaze, trials, feedback, spectra)[1:]

    def collect(
        self,
        frames: Frames,
        on_frames: Callable[[FrameRecord], object] | None,
        on_trial: Callable[[TrialRecord], object] | None,
        electrodes: list[int],
    ) -> Iterator[Message]:
        """For training: the same stages up to the decoder, of whose result these `electrodes` are handed over."""
        assert self.cap
        alpha, checked = self._measure(frames)
        gaze = self.eyes(frames.t, self.frame)
        self.frame += len(frames.t)
        if on_frames:
            on_frames(frame_record(frames, alpha, checked, gaze.bias_before, self.cap, electrodes))
        for epoch in self.trials(frames.t, alpha):
            yield (message := self._trial(epoch))
            if on_trial:
                on_trial(
                    trial_record(epoch, message, self.eyes.trial(epoch.cue), frames, self.cap, electrodes)
                )

    def process_eyes(self, t: float) -> Sequence[Message]:
        """The messages for a frame without EEG."""
        gaze = self.eyes([t], self.frame)
        self.frame += 1
        return [*gaze.gaze, *gaze.saccades.get(0, ()), *map(self._trial, self.trials.closed(t))]

    def connect(self, cap: Cap | None, has_model: bool = False) -> None:
        """The frames that follow are of these electrodes; or there is no EEG."""
        self.cap, self._faults = cap, b""
        if cap:
            self._alpha = FilterBank(cap)
            self._artefacts = Artefacts(self._config.quality, cap)
            self._checkup = Checkup(self._config.quality, cap)
            model = self._model
            if model and self._config.quality.follow_calibration and cap.decoded >= FEWEST_ELECTRODES:
                self._gains = Gains(model.gain_reference) if model.gain_reference else None
                self._agreement = Agreement(self._config.quality, cap, model.covariance)
            self._validity = Validity(self._config.quality, cap, has_model)
            self._spectra = Spectra(cap, self._config.alpha.rate_hz)
            self.trials.use(cap.labels)

    def mark(self, marker: Marker, cue: Cue | None) -> None:
        """Take in a marker, and the cue that it is."""
        if self.feedback:
            self.feedback.marker(marker)
        if cue:
            self.trials.add_cue(cue)
            self.eyes.cue(cue)
            if self.feedback:
                self.feedback.cue(cue)

    def quality(self) -> dict[str, str]:
        """Each electrode's state."""
        cap = self.cap
        if not cap or cap.waiting == "warming_up" or not self._faults:
            return {}
        # Mains and a bridge are causes, which say more than that an electrode is deviant.
        names = [
            FAULTS[remark if remark and FAULTS[fault] in ("ok", "deviant") else fault]
            for fault, remark in zip(self._faults, self._remarks, strict=True)
        ]
        return {cap.labels[at]: cap.waiting or names[at] for at in cap.shown()}

    def warnings(self) -> list[str]:
        """What the user should check."""
        return [
            warning
            for stage in (self.health, self._selector, self.eyes)
            if stage
            for warning in stage.warnings()
        ]

    def _measure(self, frames: Frames) -> tuple[Alpha, Checked]:
        """From raw samples to the alpha of the electrodes that can be believed."""
        analytic = self._alpha(frames)
        checked = self._checkup(frames, self._artefacts(frames, analytic))
        if self._gains:
            analytic = self._gains(analytic, checked.outside_alpha)
        if self._agreement:
            checked = checked._replace(faults=self._agreement(frames, analytic, checked.faults))
        self._faults, self._remarks = checked.faults.latest[-1], checked.remarks
        return self._validity(frames, analytic, checked.faults), checked

    def _trial(self, epoch: Epoch) -> Trial:
        message, eyes = trial_message(epoch, self.cap), self.eyes.trial(epoch.cue)
        message.gaze_bias, message.gaze_toward_cue, message.gaze_source = (
            eyes.bias,
            eyes.toward_cue,
            eyes.source,
        )
        if message.valid and self.cap and self._decoder and self.health:
            decision = self._decoder.trial(*clean_part(epoch, self.cap))
            probabilities = self.health.trial(epoch.cue.label, decision.probabilities[0])
            message.label, message.angle_deg = self._labels[probabilities.argmax()], decision.angles_deg[0]
            message.probabilities = dict(zip(self._labels, probabilities.tolist(), strict=True))
        return message
