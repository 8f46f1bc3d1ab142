"""Giving a recording's samples to the engine."""

from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from attnbci.engine.core import Engine
from attnbci.engine.feeder import Feeder
from attnbci.messages import Message
from attnbci.recordings.recording import Recording
from attnbci.recordings.source import End, Event, Start

_BATCH = 200  # messages; working on a batch of each kind in turn is kinder to the processor's caches


def drive(engine: Engine, recording: Recording) -> Iterator[Message]:
    """The engine's messages for the whole recording, and nothing else."""
    recording.check(needs_eeg=engine.needs_eeg)
    made: list[Message] = []
    feeder = Feeder(engine, made.append, hold=True)
    yield from chain.from_iterable(batches(feeder, recording.events(joined=True), made))
    recording.warnings += feeder.refusals()


def batches(feeder: Feeder, events: Iterable[Event], made: list[Message]) -> Iterator[list[Message]]:
    """Give the events to `feeder`, which puts its messages into `made`, and hand those on."""
    events, going = iter(events), True
    while going:
        going = False
        with np.errstate(all="ignore"):
            for event in events:
                if type(event) is Start:
                    feeder.start(*event)
                elif type(event) is End:
                    feeder.end(*event)
                else:
                    feeder.feed(*event)
                if going := len(made) >= _BATCH:
                    break
            else:
                feeder.engine.flush()
        yield made.copy()
        made.clear()
