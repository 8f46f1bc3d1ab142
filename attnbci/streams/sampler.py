"""From chunks of any size to frames at a steady rate, over a ring of raw samples."""

import math
from collections.abc import Callable

import numpy as np

from attnbci.arrays import AnyArray, FloatArray, aligned
from attnbci.config.fields import SampledSection
from attnbci.errors import UserError
from attnbci.streams.clock import Clock, RateWatch, estimate_rate
from attnbci.streams.info import MAX_RATE_HZ, StreamInfo

MAX_VALUES_PER_S = 2**24  # channels × rate
_RATE_SURVEY_S = 1.5


class Sampler:
    """Calls `on_frame` every `1 / frame_hz` seconds' worth of samples, however they were cut into chunks.

    `on_rate` is called before the first frame, and again if the rate proves wrong. It returns the number of
    samples that the ring must keep.
    """

    _ring: FloatArray
    _end: int  # of the samples in the ring
    _frames: int
    _clock: Clock
    _watch: RateWatch

    def __init__(
        self,
        info: StreamInfo,
        settings: SampledSection,
        key: str,
        frame_hz: float,
        on_rate: Callable[[float], int],
        on_frame: Callable[[], None],
    ) -> None:
        self.rate_hz = self.frame_hz = 0.0
        self.warning: str | None = None
        self.t = -math.inf  # the frame's time, less than one sample after...
        self.t_sample = -math.inf  # ...the time of its newest sample
        self.count = 0  # samples since the rate was set
        self.received = 0  # samples up to this frame, whatever the rate
        self.fresh = 0  # samples that are new in this frame
        self.unbroken = 0  # samples since the last gap
        self.needed = 1  # samples until the next frame
        self.gaps = 0
        self._info, self._settings, self._key, self._frame_hz = info, settings, key, frame_hz
        self._on_rate, self._on_frame = on_rate, on_frame
        self._delay_s = settings.delay_ms / 1000
        self._early_stamps: list[float] = []
        if rate_hz := settings.rate_hz or info.rate_hz:
            self._start(rate_hz)

    def push(self, times: FloatArray, samples: AnyArray, offset: float) -> None:
        """Take in samples × channels."""
        start = 0
        if not self.rate_hz:
            start = self._learn_rate(times)
            self.received += start
        total = len(times)
        while total - start >= self.needed:
            stop = start + self.needed
            self._ring[self._end : self._end + self.needed] = samples[start:stop]
            self._end += self.needed
            self._frame(times.item(stop - 1) + offset - self._delay_s)
            start = stop
        if start < total:
            self._ring[self._end : self._end + total - start] = samples[start:]
            self._end += total - start
            self.needed -= total - start

    def newest(self, samples: int) -> FloatArray:
        """A view of the last samples × channels."""
        return self._ring[self._end - samples : self._end]

    def _frame(self, stamp: float) -> None:
        self._frames += 1
        position = self._frames * self._step
        count = int(position + 1e-9)
        self.fresh, self.count = count - self.count, count
        self.unbroken += self.fresh
        self.received += self.fresh
        self.needed = int((self._frames + 1) * self._step + 1e-9) - count
        if self._clock.follow(count, stamp):
            self.unbroken = 0
            self.gaps += 1
        if not math.isnan(origin := self._clock.origin):
            self.t = origin + position / self.rate_hz
            self.t_sample = origin + count / self.rate_hz
            self._on_frame()
        if self._end + self.needed > len(self._ring):
            self._ring[: self._keep] = self.newest(self._keep)
            self._end = self._keep
        if measured := self._watch.other_rate(count, stamp):
            self._doubt_rate(measured)

    def _doubt_rate(self, measured_hz: float) -> None:
        fact = f"The stream {self._info} delivers {measured_hz:g} samples a second"
        if self._settings.rate_hz:
            self.warning = (
                self.warning or f"{fact}, but {self._key}.rate_hz is {self.rate_hz:g}. Check that key."
            )
            return
        self.warning = (
            f"{fact}, not {self._info.rate_hz or self.rate_hz:g}, and is read at that rate. "
            f"If it is losing samples instead, set {self._key}.rate_hz."
        )
        self._start(measured_hz)

    def _learn_rate(self, times: FloatArray) -> int:
        """Use up samples until their stamps show the rate, and return how many that took."""
        early = self._early_stamps
        for index, stamp in enumerate(times.tolist()):
            if not math.isfinite(stamp):
                continue
            if early and abs(stamp - early[-1]) > _RATE_SURVEY_S and len(early) < 8:
                early.clear()
            early.append(stamp)
            if len(early) > 2 * MAX_RATE_HZ:
                raise UserError(
                    f"The stream {self._info} declares no rate, and its time stamps show none.",
                    f"Set {self._key}.rate_hz.",
                )
            if stamp - early[0] >= _RATE_SURVEY_S and len(early) >= 8:
                self._start(estimate_rate(np.array(early[:-1] if stamp - early[-2] > 0.5 else early)))
                self.warning = (
                    f"The stream {self._info} declares no rate; its time stamps show {self.rate_hz:g} Hz. "
                    f"Set {self._key}.rate_hz to be sure."
                )
                early.clear()
                return index + 1
        return len(times)

    def _start(self, rate_hz: float) -> None:
        if rate_hz > MAX_RATE_HZ or rate_hz * self._info.channels > MAX_VALUES_PER_S:
            raise UserError(
                f"The stream {self._info} has {self._info.channels} channels at {rate_hz:g} Hz, past the limits "
                f"of {MAX_RATE_HZ:g} Hz and {MAX_VALUES_PER_S} values a second.",
                f"Lower the rate in the app that sends it, or correct {self._key}.rate_hz.",
            )
        self._step = max(1.0, rate_hz / self._frame_hz)
        self._keep = max(self._on_rate(rate_hz), math.ceil(self._step))
        self.rate_hz, self.frame_hz = rate_hz, rate_hz / self._step
        self._ring = aligned(np.zeros((2 * self._keep + 1, self._info.channels)))
        self._end = self._keep
        self._clock, self._watch = Clock(rate_hz), RateWatch(rate_hz)
        self._frames = self.count = self.unbroken = 0
        self.needed = int(self._step + 1e-9)


def steady_times(
    info: StreamInfo, settings: SampledSection, key: str, stamps: FloatArray
) -> tuple[FloatArray, float, str | None] | None:
    """The times that the engine gives a whole stream's samples, its rate, and any warning. None if too few."""
    ends, times = list[int](), list[float]()

    def on_frame() -> None:
        ends.append(sampler.received - 1)
        times.append(sampler.t_sample)

    sampler = Sampler(info, settings, key, 50.0, lambda _: 1, on_frame)
    sampler.push(stamps, np.zeros((len(stamps), 1)), 0.0)
    if not ends:
        return None
    index = np.arange(len(stamps))
    frame = np.minimum(np.searchsorted(ends, index), len(ends) - 1)
    steady = np.array(times)[frame] + (index - np.array(ends)[frame]) / sampler.rate_hz
    return steady, sampler.rate_hz, sampler.warning
