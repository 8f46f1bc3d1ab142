"""A daemon's status, and the record of a made-up session that went through the real protocol."""

import msgspec

from attnbci.config.feedback import DisplaySettings
from attnbci.config.task import TaskSettings
from attnbci.messages import Gaze, ModelStatus, Status, StreamStatus
from stimulus.feedback.plan import make_plan
from stimulus.feedback.session import Record
from stimulus.feedback.tally import Period
from tests.attnbci.feedback.frames import frame, marker, protocol_of, wander


def status_of(protocol, labels=None):
    model = labels and ModelStatus(verdict="chance", accuracy=0.52, chance=0.5, labels=labels)
    eeg = StreamStatus(role="eeg", state="ok", name="<script>amp", channels=32, rate_hz=500)
    quality = dict.fromkeys(["Fz", "O1", "O2"], "good")
    return Status(
        t=0,
        feedback=protocol.settings,
        model=model,
        streams=[eeg],
        quality=quality,
    )


def plan_of(display, labels=None, task=None, **settings):
    status = status_of(protocol_of(labels, **{"target": "markers"} | settings), labels)
    return make_plan(status, msgspec.convert(display, DisplaySettings), TaskSettings(**task or {}))


def session(fields, *, labels=None, x_deg=lambda number, sign: 0.0, **settings):
    """A baseline and four blocks of 20 s. `fields(number, target's sign, noise, frame)` fills a frame."""
    protocol = protocol_of(labels, **{"target": "markers", "baseline_s": 20} | settings)
    status = status_of(protocol, labels)
    plan = make_plan(status, DisplaySettings(blocks=4, block_s=20), TaskSettings())
    record, noise = Record(plan, status, 1 / 60, finished=True), wander(100).tolist()
    for number, target in enumerate([None, *plan.blocks]):
        followed = [target] if target else list(dict.fromkeys(plan.blocks))
        period = Period(str(number or "Baseline"), target, plan.protocol.protocol, followed, seconds=20.0)
        record.periods.append(period)
        sign = target.sign if target else 0
        if target:
            protocol.marker(marker(20 * number, "feedback_target", label=target.label))
        for index in range(1000 * number, 1000 * number + 1000):
            attention = frame(index, **fields(number, sign, noise[index], index % 1000))
            gaze = Gaze(t=attention.t, source="tracker", x_deg=x_deg(number, sign), y_deg=0.0)
            for message in (attention, protocol.step(attention), gaze):
                period.add(message)
    return record


def learner(number, sign, noise, _):
    return {"ali": 0.2 + 0.05 * number * sign + 0.03 * noise}
