"""The engine: time-stamped chunks in, messages out. It opens nothing, starts nothing and reads no clock."""

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from attnbci.alpha.bank import Features
from attnbci.alpha.reader import Condition, EegReader
from attnbci.alpha.sides import lateralization
from attnbci.arrays import AnyArray, FloatArray
from attnbci.config.schema import Config
from attnbci.decoding.decoder import Decoder
from attnbci.engine.trials import Frame, TrialRecord, Trials, decide, record
from attnbci.errors import UserError
from attnbci.feedback import condition as sham
from attnbci.feedback import protocol
from attnbci.gaze.eyes import Eyes
from attnbci.messages import TYPES, Attention, Message, Status, StreamStatus
from attnbci.streams.cues import Cues
from attnbci.streams.eog import EogReader
from attnbci.streams.info import Role, StreamInfo, check_limits
from attnbci.streams.inputs import Input, clock_warning
from attnbci.streams.markers import Marker
from attnbci.streams.roles import ROLE_NAMES, section
from attnbci.streams.survey import Survey
from attnbci.streams.triggers import MarkerReader, Triggers

if TYPE_CHECKING:
    from attnbci.decoding.model import Model

Emit = Callable[[Message], object]

_TRACKER_GRACE_S = 1.0  # without EEG, the EOG sets the pace only when the tracker is this far behind
_NEW_CLOCK_S = 5.0
_STRAY_S = 1.0


class Engine:
    """What the daemon, replay and training all drive.

    With `features` instead of a model it gives `trial` messages alone, and passes each trial to `on_trial`.
    """

    def __init__(
        self,
        config: Config | None = None,
        model: "Model | None" = None,
        *,
        yoked: sham.Condition | Sequence[float] | None = None,
        features: Features | None = None,
        on_trial: Callable[[TrialRecord], object] | None = None,
    ) -> None:
        self.config = config = config or (model.config if model else Config())
        self.model = model
        self.cues = Cues(config.trials)
        self.has_begun = False  # an output time has passed
        # Replay sets these two, to have `status` follow the recording's time and carry its warnings.
        self.status_due = math.inf
        self.on_status: Callable[[Status], None] | None = None
        self._quiet = features is not None
        self._features = features or (model.features if model else None)
        self.needs_eeg = self._features is not None
        self._on_trial = on_trial
        self._decoder = Decoder(model, config) if model and not self._quiet else None
        labels = model.labels if model else None
        self._protocol = None if self._quiet else protocol.start(config, labels, yoked)
        self._eyes = Eyes(config)
        self._trials = Trials()
        self._inputs: dict[int, Input] = {}
        self._marker_readers: dict[int, MarkerReader] = {}
        self.eeg: EegReader | None = None
        self._eog: EogReader | None = None
        self._eeg_labels: tuple[str, ...] = ()
        self._surveys: dict[str, Survey | None] = {}
        self._condition: Condition | None = None
        self._has_tracker = False
        self._next_tick = self._tracker_t = math.nan
        self._sequence = dict.fromkeys(TYPES, 0)
        self._emit: Emit = list[Message]().append

    def add_stream(self, stream: int, info: StreamInfo, role: Role) -> None:
        """Start an input under a number of your choice. Only markers may come from several streams at once."""
        check_limits(info)
        taken = any(i.role == role != "markers" and not i.lost for i in self._inputs.values())
        if role not in ROLE_NAMES or taken or (stream in self._inputs and not self._inputs[stream].lost):
            raise UserError(
                f"The engine cannot take {info} as stream {stream} with the role {role!r}.",
                f"Give a new number and a role that is free, out of {', '.join(ROLE_NAMES)}.",
            )
        added = Input(info, role)
        if role == "eeg":
            self.eeg = eeg = EegReader(info, self.config, self._features, self._on_eeg_frame)
            self._triggers: Triggers | None = None
            if eeg.labels != self._eeg_labels:
                self._trials.forget_frames()
            self._eeg_labels, added.sampler = eeg.labels, eeg.sampler
        elif role == "eog":
            self._eog = EogReader(info, self.config, self._on_eog_frame)
            added.sampler = self._eog.sampler
        elif role == "gaze":
            self._eyes.connect_tracker(info)
            self._has_tracker = True
        else:
            self._marker_readers[stream] = MarkerReader(info.rate_hz, info.format != "string")
        self._inputs = {
            number: known
            for number, known in self._inputs.items()
            if not (known.lost and known.role == role and (role != "markers" or known.info.name == info.name))
        } | {stream: added}

    def remove_stream(self, stream: int) -> None:
        """End an input, so that another can take its role."""
        known = self._inputs[stream]
        if known.lost:
            return
        known.lost = True
        if known.role == "gaze":
            self._eyes.disconnect_tracker()
            self._has_tracker = False
        elif known.role == "markers":
            del self._marker_readers[stream]
        else:
            if self._surveys.pop(known.role, None):
                self._eyes.disconnect_electrodes(known.role)
            if known.role == "eeg":
                self.eeg, self._next_tick = None, math.nan
            else:
                self._eog = None

    def push(self, stream: int, times: ArrayLike, samples: ArrayLike, offset: float = 0.0) -> list[Message]:
        """Take in samples × channels, and return what they bring. `times + offset` is on the local clock."""
        known = self._inputs.get(stream)
        if known is None or known.lost:
            raise UserError(f"The engine has no stream {stream}.", "Call add_stream first.")
        stamps = np.asarray(times, float).reshape(-1)
        values = np.asarray(samples, object if known.info.format == "string" else None)
        shape = (len(stamps), known.info.channels)
        if values.shape != shape and not (values.ndim == 1 and values.size == math.prod(shape) == max(shape)):
            if not values.size + len(stamps):
                return []
            raise UserError(
                f"The samples of {known.info} have the shape {values.shape}, not {shape}.",
                "Give one row for each time stamp and one column for each channel.",
            )
        messages: list[Message] = []
        with np.errstate(all="ignore"):
            self.feed(stream, stamps, values.reshape(shape), offset, messages.append)
        return messages

    def feed(self, stream: int, times: FloatArray, samples: AnyArray, offset: float, emit: Emit) -> None:
        """`push` without its checks, which hands over each message the moment that it exists."""
        if not len(times):
            return
        self._emit = emit
        known = self._inputs[stream]
        if known.sampler:
            known.sampler.push(times, samples, offset)
        else:
            local = times + (offset - section(self.config, known.role).delay_ms / 1000)
            if known.role == "markers":
                self._on_markers(self._marker_readers[stream].read(local, samples))
            elif self.eeg:
                self._eyes.push_tracker(local, samples)
            else:
                self._pace_by_tracker(local, samples)
        known.count(len(times), times.item(-1) + offset)

    @property
    def samples_needed(self) -> int:
        """The EEG samples that are missing for the next `attention`."""
        return self.eeg.sampler.needed if self.eeg else 1

    def rehearse(self) -> Attention | None:
        """The arithmetic of the next `attention`, on old samples and without effect.

        After 20 ms of sleep the processor's caches are cold, and the first pass takes several times as long.
        """
        if not (self.eeg and (found := self.eeg.rehearse())):
            return None
        analytic, condition = found
        power = condition.power(analytic[:2]) if condition.power else None
        decodable = condition is self._condition
        return self._attention(0.0, condition, power, analytic[2:, : self.eeg.decoded] if decodable else None)

    def status(self, t: float) -> Status:
        """The state of the streams, the electrodes and the model. Call it about once a second."""
        streams = [known.status(t) for known in self._inputs.values()]
        if self.config.streams.eeg.enabled and all(stream.role != "eeg" for stream in streams):
            streams.insert(0, StreamStatus(role="eeg", state="waiting"))
        status = Status(
            t=t,
            seq=self._sequence["status"],
            streams=streams,
            quality=self.eeg.quality() if self.eeg else {},
            model=self.model.status() if self.model else None,
            feedback=self._protocol.settings if self._protocol else None,
            warnings=self.warnings(),
        )
        self._sequence["status"] += 1
        return status

    def notes(self) -> list[str]:
        """What was made of the streams."""
        settled = self.eeg.survey if self.eeg else self._has_tracker or any(self._surveys.values())
        return (self.eeg.notes() if self.eeg else []) + (self._eyes.notes() if settled else [])

    def warnings(self) -> list[str]:
        """What the user should check."""
        found = [self.model.warning if self.model else None]
        for reader in (self.eeg, self._eog):
            found += reader.warnings() if reader else []
        inputs = sorted(
            self._inputs.values(), key=lambda known: (known.role == "markers", known.role != "eeg")
        )
        found += [clock_warning(other, inputs[0]) for other in inputs[1:]]
        return [warning for warning in (*found, *self._eyes.warnings()) if warning]

    def _send(self, message: Message) -> None:
        message.seq = seq = self._sequence[message.topic]
        self._emit(message)
        self._sequence[message.topic] = seq + 1

    def _on_eeg_frame(self) -> None:
        eeg = self.eeg
        assert eeg is not None
        condition = eeg.read()
        t = eeg.sampler.t
        power = condition.power(eeg.analytic[:2]) if condition.power else None
        attention = None if self._quiet else self._attend(t, eeg, condition, power)

        # `attention` is out; nothing below delays it.
        eeg.settle()
        self._trials.add_frame(Frame(t, eeg.analytic, condition, power))
        block = self._show_eyes("eeg", eeg)
        if eeg.layout.triggers:
            rate_hz = eeg.sampler.rate_hz
            self._triggers = self._triggers or Triggers(eeg.layout, self.config.streams.eeg, rate_hz)
            first_t = eeg.sampler.t_sample - (len(block) - 1) / rate_hz
            edges = self._triggers.find(block)
            self._on_markers([Marker(first_t + edge.onset / rate_hz, edge.texts) for edge in edges])
        self._tick(t)
        if attention:
            if self._protocol:
                self._send(self._protocol.step(attention))
            if spectrum := eeg.spectrum(condition):
                self._send(spectrum)

    def _attend(self, t: float, eeg: EegReader, condition: Condition, power: list[float] | None) -> Attention:
        decoder = self._decoder
        if decoder and condition.valid:
            if condition is not self._condition:
                self._condition = condition
                decoder.set_missing(~condition.good)
            self._send(message := self._attention(t, condition, power, eeg.analytic[2:, : eeg.decoded]))
            decoder.settle()
        else:
            self._send(message := self._attention(t, condition, power, None))
            if decoder:
                decoder.skip()
        return message

    def _attention(
        self, t: float, condition: Condition, power: list[float] | None, frame: FloatArray | None
    ) -> Attention:
        message = Attention(
            t=t, valid=condition.valid, reasons=[*condition.reasons], gaze_bias=self._eyes.bias
        )
        if power:
            message.alpha_power = sum(power) / len(power)
            if len(power) == 2:
                message.alpha_left, message.alpha_right = power
                message.ali = lateralization(*power)
        if self._decoder and frame is not None:
            decision = self._decoder.step(frame)
            message.label, message.probabilities = decision.label, decision.probabilities
            message.angle_deg, message.ctf = decision.angle_deg, decision.ctf
        return message

    def _on_eog_frame(self) -> None:
        assert self._eog is not None
        self._eog.read()
        self._show_eyes("eog", self._eog)
        if not self.eeg:
            self._tick_until(self._eog.sampler.t - self._has_tracker * _TRACKER_GRACE_S)

    def _show_eyes(self, role: Role, reader: EegReader | EogReader) -> FloatArray:
        """Pass the frame's new samples on, once their unit is known; and return them."""
        sampler, survey = reader.sampler, reader.survey
        block = sampler.newest(sampler.fresh)
        if survey:
            if survey is not self._surveys.get(role):
                self._surveys[role] = survey
                labels, kinds = reader.layout.labels, reader.info.kinds
                self._eyes.connect_electrodes(role, labels, kinds, sampler.rate_hz, survey.scale.uv_per_unit)
            self._eyes.push_electrodes(role, sampler.t_sample, block, sampler.unbroken == 0)
        return block

    def _pace_by_tracker(self, times: FloatArray, samples: AnyArray) -> None:
        """Without EEG, the first sample that reaches an output time brings that time's messages."""
        start = 0
        for stop, t in enumerate(times.tolist(), 1):
            before, self._tracker_t = self._tracker_t, t
            if abs(t - before) > _STRAY_S:  # a jump counts once the next stamp bears it out
                continue
            if not self._next_tick - _NEW_CLOCK_S < t < self._next_tick:
                self._eyes.push_tracker(times[start:stop], samples[start:stop])
                self._tick_until(t)
                start = stop
        if start < len(times):
            self._eyes.push_tracker(times[start:], samples[start:])

    def _tick_until(self, t: float) -> None:
        if not abs(t) < 1e12:  # beyond that, adding a frame's length changes nothing
            return
        if not abs(t - self._next_tick) < _NEW_CLOCK_S:
            self._next_tick = t
        while self._next_tick <= t:
            self._tick(self._next_tick)
            self._next_tick += 1 / self.config.alpha.rate_hz

    def _tick(self, t: float) -> None:
        self.has_begun = True
        for message in self._eyes.tick(t):
            if not self._quiet:
                self._send(message)
        if t >= self._trials.due:
            self._close_trials(t)
        if t >= self.status_due or t < self.status_due - _NEW_CLOCK_S < math.inf:
            self.status_due = self.status_due + 1 if 0 <= t - self.status_due < 1 else t + 1
            status = self.status(t)
            if self.on_status:
                self.on_status(status)
            self._emit(status)

    def _close_trials(self, t: float) -> None:
        for cue, frames in self._trials.closed(t):
            eyes = self._eyes.trial(cue)
            message = decide(cue, t, frames, self.eeg, self._decoder)
            message.gaze_bias, message.gaze_toward_cue = eyes.bias, eyes.toward_cue
            message.gaze_source = eyes.source
            self._send(message)
            if self._on_trial and self.eeg:
                self._on_trial(record(cue, message, frames, self.eeg, eyes))

    def _on_markers(self, markers: list[Marker]) -> None:
        for marker in markers:
            if self._protocol:
                self._protocol.marker(marker)
            if cue := self.cues(marker):
                self._trials.add_cue(cue)
                self._eyes.cue(cue)
                if self._protocol:
                    self._protocol.cue(cue)
