"""How far a calibration has come.

The recording alone decides this. After a crash or a power cut it is the one file that matters, and a trial
whose EEG did not reach the disk must be done again.
"""

import math
from collections.abc import Sequence
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

from attnbci.errors import UserError
from attnbci.recordings.recording import Recording, open_recording
from attnbci.streams.markers import Marker, read_marker
from stimulus.design import Block
from stimulus.markers import TASK_STREAM

REPEATS = 2  # of one trial: a tracker that has slipped must not make a block endless
_PIECE_S = 10.0


class Outcome(NamedTuple):
    """Of one trial. `planned` is its place in the whole plan, counted from 0, with the practice."""

    planned: int
    cued: bool  # and so trained on
    correct: bool | None
    rt_s: float | None
    fixation_broken: bool | None
    dropped_frames: int


def places(blocks: Sequence[Block]) -> list[range]:
    """For each block, the places of its trials in the whole plan."""
    ends = accumulate(len(block.trials) for block in blocks)
    return [range(end - len(block.trials), end) for block, end in zip(blocks, ends, strict=True)]


def still_to_do(
    block_places: range, outcomes: Sequence[Outcome], repeat_broken: bool
) -> list[tuple[int, int]]:
    """The place of each trial that a block still needs, and how often it has been tried. Repeats come last."""
    tries = {place: [each for each in outcomes if each.planned == place] for place in block_places}
    new = [(place, 0) for place, done in tries.items() if not done]
    again = [
        (place, len(done))
        for place, done in tries.items()
        if repeat_broken and 0 < len(done) <= REPEATS and done[-1].fixation_broken
    ]
    return new + again


def finished_trials(path: Path) -> list[Outcome]:
    """The trials that ended, and whose decoded window is in the recording."""
    try:
        recording = open_recording(path)
    except UserError:  # the run ended before anything reached the disk
        return []
    eeg_end = max(
        (
            float(chunk.times[-1] + chunk.offset) - recording.config.streams.eeg.delay_ms / 1000
            for stream in recording.having("eeg")
            for chunk in recording.source.chunks(stream, _PIECE_S)
        ),
        default=-math.inf,
    )
    outcomes, cued, closes, response = [], False, math.inf, {}
    for marker in _own_markers(recording):
        fields, event = marker.fields, str(marker.fields.get("event"))
        if event.removeprefix("practice_") in ("cue", "uncued"):
            cued, closes = event == "cue", marker.t + fields.get("window_s", (0, 0))[1]
        elif event.removeprefix("practice_") == "response":
            response = fields
        elif event == "trial_end" and "planned" in fields and closes <= eeg_end:
            answer = response.get("correct"), response.get("rt_s")
            outcomes.append(
                Outcome(fields["planned"], cued, *answer, fields["fixation_broken"], fields["dropped_frames"])
            )
    return outcomes


def _own_markers(recording: Recording) -> list[Marker]:
    return [
        read_marker(float(t + chunk.offset), sample)
        for stream in recording.having("markers")
        if recording.infos[stream].name == TASK_STREAM
        for chunk in recording.source.chunks(stream, _PIECE_S)
        for t, sample in zip(chunk.times, chunk.samples, strict=True)
    ]
