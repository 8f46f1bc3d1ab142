"""EOG or frontal EEG as a source of readings."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from attnbci.arrays import FloatArray
from attnbci.config.schema import Config
from attnbci.gaze.bias import BLINK, UNKNOWN, Reading, direction
from attnbci.gaze.eog.blinks import Lids, LidState
from attnbci.gaze.eog.montage import Montage
from attnbci.gaze.eog.saccades import HALF_WINDOW_S, fit_saccade
from attnbci.gaze.eog.shifts import RISE_S, Axis
from attnbci.gaze.eog.smoothing import Levels
from attnbci.gaze.history import History
from attnbci.gaze.tracker.samples import CATCH_UP_S
from attnbci.messages import GazeBias, Saccade

_MAX_HELD = 2**13  # frames of an EOG stream that wait for the EEG
_FLAT, _FLAT_STEPS = 1e-9, 5
_BRIEF_GAP_S = 1.0
_TOO_LARGE = 1e12
_MAX_NOISE_UV = 200.0
_MAX_SHIFT_UV = 2000.0  # no eye gives this: an electrode has moved
_AFTER_BLINK = 0.12  # of its height: what the lid, or the amplifier's high-pass filter, leaves behind
_TRIAL_OF_WANDER, _TRIAL_OF_NOISE = 2.7, 1.7
_WARN_S = 3.0


class Electrodes:
    """`push` each frame's samples, and `read` once a frame."""

    def __init__(
        self, config: Config, montage: Montage, labels: Sequence[str], rate_hz: float, uv_per_unit: float
    ) -> None:
        self.source = montage.source
        self.sees = (False, False)  # the axes that carry a signal at present
        self.has = (montage.horizontal is not None, montage.vertical is not None)
        self.saccades: list[Saccade] = []  # new since the caller last emptied it
        self._config, self._montage, self._labels = config, montage, labels
        self._levels = levels = Levels(montage, rate_hz, uv_per_unit)
        self.history = History(levels.step_s)
        # The lids add to the vertical axis, so it takes more to be sure of a look there.
        self._highest = config.eog.max_threshold_uv * np.array([1, 2]) / levels.uv_per_deg
        self._x, self._y = (
            Axis(levels.step_s, (config.gaze.threshold_deg, highest), config.eog.hold_s)
            for highest in self._highest.tolist()
        )
        self._lids = Lids(self._y, levels.step_s, config.eog.blink_uv / levels.uv_per_deg[1])
        self._held: deque[tuple[float, FloatArray, bool]] = deque(maxlen=_MAX_HELD)
        self._skipped = self._resting = False
        self._reading: Reading | None = None
        self._newest = -math.inf
        self._live = self._measured = self.has
        self._last_x = self._last_y = self._measured_t = math.nan
        self._same_x = self._same_y = self._blind_steps = 0
        self._edge: tuple[float, float] | None = None  # the size and time of what may be a saccade
        self._edge_after = -math.inf
        self._blink = (-math.inf, 0.0)  # the last one's time and margin

    @property
    def drift_deg_s(self) -> tuple[float, float]:
        """The recent steady drift."""
        return self._x.drift / self._levels.step_s, self._y.drift / self._levels.step_s

    def trial_thresholds(self, since: float) -> FloatArray:
        """For a mean over a second or so, by axis, in a trial that is measured from `since`."""
        noise = [
            math.hypot(_TRIAL_OF_WANDER * axis.wander, _TRIAL_OF_NOISE * axis.noise)
            for axis in (self._x, self._y)
        ]
        thresholds: FloatArray = np.maximum(
            self._config.gaze.threshold_deg, np.minimum(0.6 * self._highest, noise)
        )
        blink_t, margin = self._blink
        thresholds[1] += 0.5 * margin * (blink_t > since - 1)
        return thresholds

    def push(self, t_last: float, block: FloatArray, after_gap: bool) -> None:
        """Take in samples × all of the stream's columns."""
        if not self._resting:
            self._held.append((t_last, block.take(self._levels.columns, 1), after_gap))

    def read(self, t: float) -> Reading | None:
        """The eyes at `t`, or None if another source should take over."""
        held, self._resting = self._held, False
        while held and (held[0][0] <= t + 1e-9 or held[-1][0] < held[0][0]):
            t_last, block, after_gap = held.popleft()
            if t_last < t - CATCH_UP_S:
                self._skipped = True
                continue
            if after_gap or self._skipped or t_last < self._newest:
                self._skipped = False
                self._interrupt()
            self._newest = t_last
            for level in self._levels.add(t_last, block):
                self._step(*level)
        return self._reading if -1e-6 <= t - self._newest <= self._config.gaze.max_delay_s else None

    def rest(self) -> None:
        """Instead of `read`, while a better source sees all that this one could."""
        if not self._resting:
            self._held.clear()
            self._skipped, self._resting, self._reading = True, True, None

    def cue(self, t: float) -> None:
        """Measure from the time before the cue at `t`."""
        self._x.cue(self._newest - t)
        if self._lids.state == "open":
            self._y.cue(self._newest - t)

    def notes(self) -> list[str]:
        """How the electrodes are read."""
        axes = [
            f"{name} {axis.describe(self._labels)} at {axis.uv_per_deg:.3g} µV a degree"
            for name, axis in zip(("horizontal", "vertical"), self._montage.axes, strict=True)
            if axis
        ]
        return [f"Gaze from {'EOG' if self.source == 'eog' else 'frontal EEG'}: {', '.join(axes)}."]

    def warnings(self) -> list[str]:
        """What the user should check. The EEG's own electrodes are watched elsewhere."""
        if self.source != "eog" or self._blind_steps * self._levels.step_s < _WARN_S:
            return []
        axes = zip(self._montage.axes, self.sees, strict=True)
        dead = " and ".join(axis.describe(self._labels) for axis, sees in axes if axis and not sees)
        return [f"The EOG at {dead} is flat, missing or all noise. Check those electrodes."]

    def _step(self, t: float, x: float, y: float) -> None:
        if not self._check(t, x, y):
            return
        (sees_x, sees_y), horizontal, vertical = self.sees, self._x, self._y
        lid = self._lids.step() if sees_y else "open"
        if self.source == "eog":  # frontal EEG is too far from the eyes to measure a saccade
            self._find_saccade(t, lid)
        if lid == "blink":
            if self._reading is not BLINK:
                self.history.retract(t - self._lids.age_s - 1.25 * RISE_S)
            self._reading = BLINK
            vertical.margin = _AFTER_BLINK * self._lids.height
            self._blink = t, vertical.margin
            return
        self.history.add(t - RISE_S / 2, x if sees_x else 0.0, y if sees_y else 0.0)
        if lid != "open" and abs(horizontal.offset) < 0.5 * self._lids.height:
            self._reading = UNKNOWN
            return
        if sees_x:
            horizontal.judge()
        if sees_y and lid == "open":
            vertical.judge()
        look_x, look_y = horizontal.look, vertical.look if lid == "open" else 0.0
        # Without the horizontal axis, a look to the side, which matters most, would go unseen.
        bias: GazeBias = "none" if sees_x and lid == "open" else "unknown"
        if look_x or look_y:
            bias = direction(look_x, 0.0 if look_x and self.source == "frontal" else look_y)
        self._reading = Reading(
            horizontal.offset if sees_x else None,
            vertical.offset if sees_y and lid == "open" else None,
            bias,
            False,
        )

    def _check(self, t: float, x: float, y: float) -> bool:
        """Measure the axes that carry a signal, and say whether any can be judged."""
        self._same_x = self._same_x + 1 if -_FLAT < x - self._last_x < _FLAT else 0
        self._same_y = self._same_y + 1 if -_FLAT < y - self._last_y < _FLAT else 0
        self._last_x, self._last_y = x, y
        live = (
            self.has[0] and -_TOO_LARGE < x < _TOO_LARGE and self._same_x < _FLAT_STEPS,
            self.has[1] and -_TOO_LARGE < y < _TOO_LARGE and self._same_y < _FLAT_STEPS,
        )
        if live != self._live:
            self._live = live
            self._interrupt()
            return False
        horizontal, vertical, (scale_x, scale_y) = self._x, self._y, self._levels.uv_per_deg
        if live[0] or live[1]:
            if live != self._measured or not 0 <= t - self._measured_t < _BRIEF_GAP_S:
                self._start_afresh()
            self._measured, self._measured_t = live, t
        if live[0]:
            horizontal.measure(x)
        if live[1]:
            vertical.measure(y)
        if abs(horizontal.change) * scale_x + abs(vertical.change) * scale_y > _MAX_SHIFT_UV:
            self._interrupt()
            self._start_afresh()
            return False
        self.sees = sees = (
            live[0] and horizontal.noise * scale_x < _MAX_NOISE_UV,
            live[1] and vertical.noise * scale_y < _MAX_NOISE_UV,
        )
        self._blind_steps = 0 if sees == self.has else self._blind_steps + 1
        if sees[0] or sees[1]:
            return True
        self._reading = None
        return False

    def _find_saccade(self, t: float, lid: LidState) -> None:
        if lid in ("blink", "twitch"):
            self._edge, self._edge_after = None, t + RISE_S
            return
        size = math.hypot(self._x.change / self._x.step, self._y.change / (self._y.step + self._y.margin))
        if size > (self._edge[0] if self._edge else 1) and t > self._edge_after:
            self._edge = size, t
        elif self._edge and lid == "open" and t - self._edge[1] >= RISE_S:
            middle, self._edge = self._edge[1] - RISE_S, None
            levels = np.where(self.sees, self._levels.raw(t - middle, HALF_WINDOW_S), 0.0)
            saccade = fit_saccade(levels, self._levels.rate_hz, middle, self._config.gaze.micro_deg)
            if self._config.gaze.threshold_deg < saccade.amplitude_deg < math.inf:
                self.saccades.append(saccade)
                self.history.saccades.append(saccade)

    def _interrupt(self) -> None:
        """Wait until the smoothing window is past a gap."""
        self._levels.interrupt()
        self._edge, self._edge_after = None, self._newest + 2 * RISE_S + HALF_WINDOW_S
        self._reading = UNKNOWN if self._reading and any(self._live) else None

    def _start_afresh(self) -> None:
        """The level may have jumped, and nothing can be measured across that."""
        self._x.interrupt()
        self._y.interrupt()
        self._lids.state = "open"
        self._edge_after, self._blink = -math.inf, (-math.inf, 0.0)
        self.history.retract()
