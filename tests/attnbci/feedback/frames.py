"""Made-up `attention` messages, and a protocol run over them."""

import numpy as np
from scipy.signal import lfilter

from attnbci.config.loading import load_config
from attnbci.feedback.protocol import start
from attnbci.messages import Attention
from attnbci.recordings.yoking import prepare
from attnbci.streams.markers import Marker

RATE_HZ = 50


def wander(seconds, seed=0, memory_s=0.3):
    """Smooth noise of unit size."""
    keep = np.exp(-2 / (memory_s * RATE_HZ))
    noise = np.random.default_rng(seed).standard_normal(round(seconds * RATE_HZ))
    smooth = lfilter([1], np.poly([keep, keep]), noise)
    return smooth / smooth.std()


def frame(index, **fields):
    return Attention(t=index / RATE_HZ, seq=index, **{"valid": True, "gaze_bias": "none"} | fields)


def frames(ali, field="ali"):
    return [frame(index, **{field: float(level)}) for index, level in enumerate(ali)]


def alter(messages, start_s, stop_s, **fields):
    for message in messages[round(start_s * RATE_HZ) : round(stop_s * RATE_HZ)]:
        for name, value in fields.items():
            setattr(message, name, value)


def protocol_of(labels=None, **settings):
    usual = {"protocol": "ali", "target": "right", "baseline_s": 10}
    config, condition = prepare(load_config({"feedback": usual | settings}), None)
    return start(config, labels, condition)


def marker(t, event, **fields):
    return Marker(t, ("",), {"attnbci": 1, "event": event, **fields})


def feed(messages, markers=(), **settings):
    protocol = protocol_of(**settings)
    for each in markers:
        protocol.marker(each)
    return [protocol.step(message) for message in messages]


def column(messages, name, start_s=0, stop_s=np.inf):
    return np.array([getattr(message, name) for message in messages if start_s <= message.t < stop_s])


def correlation(attention, feedback):
    """Of `ali` and `value`, outside pauses."""
    pairs = [(a.ali, f.value) for a, f in zip(attention, feedback, strict=True) if not f.paused]
    return np.corrcoef(np.transpose(pairs))[0, 1]
