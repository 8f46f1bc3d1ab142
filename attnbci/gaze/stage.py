"""The engine's gaze stage: all that is known of the eyes, for a block of frames."""

from collections import deque
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from attnbci.arrays import AnyArray, FloatArray
from attnbci.config.schema import Config
from attnbci.gaze.eyes import Eyes
from attnbci.gaze.trial import TrialEyes
from attnbci.messages import Gaze, GazeBias, Saccade
from attnbci.streams.info import StreamInfo
from attnbci.streams.markers import Cue

__all__ = ["GazeBlock", "GazeStage", "TrialEyes"]


class GazeBlock(NamedTuple):
    """`saccades` are by index in the block. `bias_before` is each frame's bias as of the frame before it."""

    gaze: list[Gaze]
    saccades: dict[int, list[Saccade]]
    bias_before: list[GazeBias]


class GazeStage:
    """Samples may come early or late. A frame uses none that came after it, and none stamped after it."""

    def __init__(self, config: Config) -> None:
        self._eyes = Eyes(config)
        self._waiting: dict[str, deque[tuple[int, Callable[[], None]]]] = {
            role: deque(maxlen=2**16) for role in ("gaze", "eeg", "eog")
        }

    @property
    def bias(self) -> GazeBias:
        """As of the last frame."""
        return self._eyes.bias

    def connect_tracker(self, info: StreamInfo) -> None:
        """Raises UserError if the config must say more of the stream or of the screen."""
        self._waiting["gaze"].clear()
        self._eyes.connect_tracker(info)

    def disconnect_tracker(self) -> None:
        """Go on with the other sources."""
        self._eyes.disconnect_tracker()

    def connect_electrodes(
        self, role: str, labels: Sequence[str], kinds: Sequence[str], rate_hz: float, uv_per_unit: float
    ) -> None:
        """`role` is "eeg" or "eog", and `labels` are those of every column."""
        self._waiting[role].clear()
        self._eyes.connect_electrodes(role, labels, kinds, rate_hz, uv_per_unit)

    def disconnect_electrodes(self, role: str) -> None:
        """Go on with the other sources."""
        self._eyes.disconnect_electrodes(role)

    def push_tracker(self, times: FloatArray, samples: AnyArray, frame: int) -> None:
        """Take in samples × channels. `frame` is the number of the first frame that could have seen them."""
        tracker = self._eyes._tracker
        if tracker and tracker._converter.may_refuse:
            tracker._converter._refuse_pixels(samples.take(tracker._converter._columns, axis=1))
        self._waiting["gaze"].append((frame, partial(self._eyes.push_tracker, times.copy(), samples.copy())))

    def push_electrodes(
        self,
        role: str,
        samples: AnyArray,
        ends: list[int],
        t_last: list[float],
        after_gap: list[bool],
        frames: Sequence[int],
    ) -> None:
        """Take in the new rows of several of the stream's frames, of which frame `i` ends before row `ends[i]`."""
        for start, end, t, gap, frame in zip([0, *ends], ends, t_last, after_gap, frames, strict=False):
            rows = samples[start:end].astype(float)
            self._waiting[role].append((frame, partial(self._eyes.push_electrodes, role, t, rows, gap)))

    def cue(self, cue: Cue) -> None:
        """Note a cue, before or after its time."""
        self._eyes.cue(cue)

    def __call__(self, t: list[float], first: int) -> GazeBlock:
        """The frames numbered from `first`, at the times `t`."""
        block = GazeBlock([], {}, [])
        for index, now in enumerate(t):
            for waiting in self._waiting.values():
                while waiting and waiting[0][0] <= first + index:
                    waiting.popleft()[1]()
            block.bias_before.append(self._eyes.bias)
            for message in self._eyes.tick(now):
                if isinstance(message, Gaze):
                    block.gaze.append(message)
                else:
                    block.saccades.setdefault(index, []).append(message)
        return block

    def trial(self, cue: Cue) -> TrialEyes:
        """What the eyes did in the cue's window, once it has closed."""
        return self._eyes.trial(cue)

    def notes(self) -> list[str]:
        """How each source is read."""
        return self._eyes.notes()

    def warnings(self) -> list[str]:
        """What the user should check."""
        return self._eyes.warnings()
