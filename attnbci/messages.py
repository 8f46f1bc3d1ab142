"""What the engine says. docs/messages.md describes each field."""

from typing import Any, ClassVar, Literal

import msgspec

GazeBias = Literal["left", "right", "up", "down", "none", "unknown"]
GazeSource = Literal["tracker", "eog", "frontal"]
Health = Literal["unknown", "ok", "shifted", "failing"]


class Message(msgspec.Struct, kw_only=True, gc=False):
    """Fields common to every topic. The engine sets `seq`."""

    topic: ClassVar[str]
    v: int = 1
    seq: int = 0
    t: float


class Attention(Message, kw_only=True):
    """Alpha power and the decoded location, for the window that ends at `t`."""

    topic = "attention"
    valid: bool
    reasons: list[str] = []
    alpha_left: float | None = None
    alpha_right: float | None = None
    alpha_power: float | None = None
    ali: float | None = None
    label: str | None = None
    probabilities: dict[str, float] | None = None
    angle_deg: float | None = None
    ctf: list[float] | None = None
    gaze_bias: GazeBias = "unknown"
    state: str | None = None


class Selection(Message, kw_only=True):
    """Sent once when `attention.state` becomes a label; `t` is the time of that decision."""

    topic = "selection"
    label: str
    angle_deg: float | None = None
    onset_t: float


class Trial(Message, kw_only=True):
    """The decision over a whole trial; `t` is the cue's time."""

    topic = "trial"
    cue: str
    cue_angle_deg: float | None = None
    valid: bool
    reasons: list[str] = []
    ali: float | None = None
    label: str | None = None
    probabilities: dict[str, float] | None = None
    angle_deg: float | None = None
    gaze_bias: GazeBias = "unknown"
    gaze_toward_cue: bool | None = None
    gaze_source: GazeSource | None = None


class Gaze(Message, kw_only=True):
    """Where the eyes are."""

    topic = "gaze"
    source: GazeSource | None = None
    x_deg: float | None = None
    y_deg: float | None = None
    gaze_bias: GazeBias = "unknown"
    blink: bool = False


class Saccade(Message, kw_only=True):
    """One saccade; `t` is its onset."""

    topic = "saccade"
    duration_s: float
    amplitude_deg: float
    angle_deg: float
    peak_deg_s: float
    micro: bool


class Spectrum(Message, kw_only=True):
    """Alpha power by channel, and the shape of the posterior spectrum."""

    topic = "spectrum"
    alpha: dict[str, float | None]
    peak_hz: float | None = None
    slope: float | None = None


class Feedback(Message, kw_only=True):
    """What the participant is to be shown."""

    topic = "feedback"
    value: float
    reward: bool
    paused: bool
    reasons: list[str] = []
    target: str | None = None


class StreamStatus(msgspec.Struct, kw_only=True):
    """The health of one input."""

    role: str
    state: Literal["waiting", "ok", "silent", "lost"]
    name: str | None = None
    hostname: str | None = None
    channels: int | None = None
    rate_hz: float | None = None
    samples: int = 0
    gaps: int = 0


class ModelStatus(msgspec.Struct, kw_only=True):
    """What the running model decodes, and how it was judged."""

    verdict: str
    accuracy: float
    chance: float
    labels: list[str]
    angles_deg: list[float] | None = None
    health: Health = "unknown"


class RecordingStatus(msgspec.Struct, kw_only=True):
    """Whether samples are reaching the disk."""

    path: str
    state: Literal["ok", "stalled", "failing"]
    waiting_bytes: int = 0
    lost_bytes: int = 0


class Status(Message, kw_only=True):
    """The state of the whole service, repeated every second for subscribers that join late."""

    topic = "status"
    streams: list[StreamStatus] = []
    quality: dict[str, str] = {}
    model: ModelStatus | None = None
    feedback: dict[str, Any] | None = None
    latency_ms: float | None = None
    recording: RecordingStatus | None = None
    warnings: list[str] = []
    signal_endpoint: str | None = None


TYPES: dict[str, type[Message]] = {
    kind.topic: kind for kind in (Attention, Selection, Trial, Gaze, Saccade, Spectrum, Feedback, Status)
}

encode = msgspec.json.Encoder().encode  # writes NaN and infinity as null


def json_line(topic: str, body: bytes) -> bytes:
    """An encoded message as one line of JSON Lines, with its topic."""
    return b'{"topic":"%b",%b\n' % (topic.encode(), body[1:])


def json_lines(messages: list[Message]) -> bytes:
    """Messages as JSON Lines."""
    return b"".join([_LINE_STARTS[type(message)] + encode(message)[1:] + b"\n" for message in messages])


_LINE_STARTS = {kind: json_line(topic, b"{")[:-1] for topic, kind in TYPES.items()}
