"""The whole configuration."""

from typing import Annotated, Literal

from msgspec import Meta, field

from attnbci.config.analysis import AnalysisSettings
from attnbci.config.decoder import DecoderSettings
from attnbci.config.feedback import FeedbackSettings
from attnbci.config.fields import (
    Channel,
    FilePath,
    Fraction,
    NonNegative,
    Positive,
    SampledSection,
    Section,
    StreamSection,
    require_rising,
)
from attnbci.config.gaze import Eog, GazeSettings, GazeStream, Screen
from attnbci.config.selection import SelectionSettings
from attnbci.config.simulation import SimulationSettings
from attnbci.config.task import TaskSettings

DEFAULT_ENDPOINT = "tcp://127.0.0.1:5566"
MAX_TRIAL_S = 30.0


class ElectrodeStream(SampledSection):
    """A stream of electrodes: the EEG, or EOG that comes as a stream of its own."""

    unit: str | None = None
    """What the numbers in the stream or file are: `V`, `mV`, `uV` or `nV`. Without it the declared unit
    is used, if the size of the signal bears it out."""
    uv_per_count: Positive | None = None
    """The microvolts that one raw count stands for, in place of a unit."""


class EegStream(ElectrodeStream):
    """The EEG stream. A channel is named by its label in any letter case, or by its index from 0."""

    rename: dict[str, str] = field(default_factory=dict)
    """New labels for some channels, as in `{A1: Fp1}`."""
    pick: tuple[Channel, ...] | None = None
    """The channels that are EEG. Without it they are guessed from their labels, types and samples."""
    drop: tuple[Channel, ...] = ()
    """Channels that are not EEG."""
    trigger: Channel | None = None
    """The channel that holds the trigger codes. Without it, trigger channels are found by their labels."""
    trigger_mask: Annotated[int, Meta(ge=1, le=2**32)] | None = None
    """The bits of a trigger line that make up a code, such as 255 for the first eight. Without it the
    first 16 count, and bits that come and go on top of a held cue are taken for a response."""
    ignore: tuple[Channel, ...] = ()
    """Channels that are neither EEG nor triggers, such as a counter that is labelled as a trigger."""
    skip_bad: bool = True
    """Leave out the stretches of a file that are marked bad, as MNE does with `BAD_` annotations."""


class Streams(Section):
    """Which stream has which role, and how each is read. `attnbci streams` shows what is guessed."""

    eeg: EegStream = EegStream()
    """The EEG."""
    eog: ElectrodeStream = ElectrodeStream()
    """EOG that comes as a stream of its own."""
    gaze: GazeStream = GazeStream()
    """The eye tracker."""
    markers: StreamSection = StreamSection()
    """The marker streams."""


class AlphaSettings(Section):
    """How alpha power and its lateralization index (`ali`) are measured."""

    band_hz: tuple[Positive, Positive] = (8.0, 14.0)
    """The alpha band."""
    window_s: Annotated[float, Meta(ge=0.1, le=4)] = 0.5
    """The length of the filter. After a fault or a gap, messages are invalid for this long."""
    delay_s: NonNegative = 0.1
    """The filter describes the signal this long ago, at most half the window. Longer gives a sharper band."""
    rate_hz: Annotated[float, Meta(ge=1, le=1000)] = 50.0
    """The number of `attention` messages a second, at most one for each sample."""
    left: tuple[Channel, ...] | None = None
    """The left electrodes of `ali`. Without it: PO7, P7, P3, PO3 and O1, where the cap has them."""
    right: tuple[Channel, ...] | None = None
    """The right electrodes of `ali`. Give it together with `left`."""
    reference: Literal["auto", "average", "none"] = "auto"
    """`average` of the good electrodes, or `none` for the amplifier's own reference. `auto` takes the
    average if there are 8 electrodes or more."""

    def __post_init__(self) -> None:
        require_rising("band_hz", self.band_hz)
        if bool(self.left) != bool(self.right):
            raise ValueError("left and right must be given together")


class QualitySettings(Section):
    """When an electrode counts as faulty. Sizes are RMS over 0.2 s, without offset and mains."""

    muscle_uv: Positive = 40.0
    """The most activity above about 16 Hz. From 20 µV up, six times the median electrode's is also too much."""
    movement_uv: Positive = 75.0
    """The most activity below about 5 Hz."""
    alpha_uv: Positive = 400.0
    """The largest amplitude of alpha that is believed."""
    max_bad_fraction: Fraction = 0.25
    """If a larger share of the channels in use is faulty, the message is invalid."""
    mains_uv: Positive = 100.0
    """An electrode with more 50 or 60 Hz than this is named `mains` in `status`. It stays in use, since the
    filter removes mains."""
    follow_calibration: bool = True
    """With a model, watch each electrode against the calibration. One that no longer agrees with its
    neighbours is estimated from the others, and changes of gain are corrected."""


class Event(Section):
    """What one kind of cue means."""

    label: str | None = None
    """The name of the class, such as `left`. Without it, the key is the name."""
    angle_deg: float | None = None
    """The cued direction, clockwise from up or from straight ahead: 90 is right. Leave it out for objects."""


class TrialSettings(Section):
    """Which markers are cues. Markers that attnbci wrote itself need nothing here."""

    window_s: tuple[float, float] | None = None
    """The part of a trial that is decoded, in seconds from the cue, within −5 and 30. Usually [0.5, 2.0]."""
    events: dict[str, Event] = field(default_factory=dict)
    """The cues, by marker or trigger code. `7` also names `7.000`, `S  7`, `Stimulus/S  7`, `mk3=S  7` and
    `7@1574241`. One field or channel of a marker is named as in `side=left`. A star stands for any text, and
    needs quotes: `"*_cue_left"`."""

    def __post_init__(self) -> None:
        require_rising("window_s", self.window_s)
        if self.window_s and not (self.window_s[0] >= -5 and self.window_s[1] <= MAX_TRIAL_S):
            raise ValueError(f"window_s is in seconds, and must lie between -5 and {MAX_TRIAL_S:g}")


class Security(Section):
    """The keys that encrypt the messages and admit only known clients. `attnbci keys` makes them."""

    server_key: FilePath | None = None
    """The daemon's `.key_secret` file."""
    clients: FilePath | None = None
    """The folder with the `.key` files of the clients that are admitted."""

    def __post_init__(self) -> None:
        if (self.server_key is None) != (self.clients is None):
            raise ValueError("server_key and clients must be given together")


class Config(Section):
    """Every setting. Each has a default."""

    streams: Streams = Streams()
    eog: Eog = Eog()
    screen: Screen = Screen()
    alpha: AlphaSettings = AlphaSettings()
    quality: QualitySettings = QualitySettings()
    gaze: GazeSettings = GazeSettings()
    trials: TrialSettings = TrialSettings()
    decoder: DecoderSettings = DecoderSettings()
    selection: SelectionSettings = SelectionSettings()
    feedback: FeedbackSettings = FeedbackSettings()
    task: TaskSettings = TaskSettings()
    analysis: AnalysisSettings = AnalysisSettings()
    simulation: SimulationSettings = SimulationSettings()
    publish: str = DEFAULT_ENDPOINT
    """The ZeroMQ address of the messages. One that other computers can reach needs keys or `--insecure`."""
    lsl_outlet: bool = False
    """Also send the decoded values as an LSL stream."""
    security: Security = Security()
