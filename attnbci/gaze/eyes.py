"""The gaze stage, a frame at a time."""

from attnbci.arrays import AnyArray, FloatArray
from attnbci.gaze.stage import GazeStage, TrialEyes
from attnbci.messages import Gaze, Saccade

__all__ = ["Eyes", "TrialEyes"]


class Eyes(GazeStage):
    """For a caller that does not number its frames."""

    def push_tracker(self, times: FloatArray, samples: AnyArray) -> None:  # type: ignore[override]
        """Take in samples × channels."""
        super().push_tracker(times, samples, 0)

    def push_electrodes(self, role: str, t_last: float, block: FloatArray, after_gap: bool) -> None:  # type: ignore[override]
        """Take in a frame's new samples."""
        super().push_electrodes(role, block, [len(block)], [t_last], [after_gap], [0])

    def tick(self, t: float) -> list[Gaze | Saccade]:
        """The messages for `t`."""
        block = self([t], 0)
        return [*block.gaze, *block.saccades.get(0, ())]
