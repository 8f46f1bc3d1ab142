"""The whole configuration. docs/configuration.md describes each key."""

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
    """`streams.eog`"""

    unit: str | None = None
    uv_per_count: Positive | None = None


class EegStream(ElectrodeStream):
    """`streams.eeg`"""

    rename: dict[str, str] = field(default_factory=dict)
    pick: tuple[Channel, ...] | None = None
    drop: tuple[Channel, ...] = ()
    trigger: Channel | None = None
    trigger_mask: Annotated[int, Meta(ge=1, le=2**32)] | None = None


class Streams(Section):
    """`streams`"""

    eeg: EegStream = EegStream()
    eog: ElectrodeStream = ElectrodeStream()
    gaze: GazeStream = GazeStream()
    markers: StreamSection = StreamSection()


class AlphaSettings(Section):
    """`alpha`"""

    band_hz: tuple[Positive, Positive] = (8.0, 14.0)
    window_s: Annotated[float, Meta(ge=0.1, le=4)] = 0.5
    delay_s: NonNegative = 0.1
    rate_hz: Annotated[float, Meta(ge=1, le=1000)] = 50.0
    left: tuple[Channel, ...] | None = None
    right: tuple[Channel, ...] | None = None
    reference: Literal["auto", "average", "none"] = "auto"

    def __post_init__(self) -> None:
        require_rising("band_hz", self.band_hz)
        if bool(self.left) != bool(self.right):
            raise ValueError("left and right must be given together")


class QualitySettings(Section):
    """`quality`"""

    muscle_uv: Positive = 40.0
    movement_uv: Positive = 75.0
    alpha_uv: Positive = 400.0
    max_bad_fraction: Fraction = 0.25


class Event(Section):
    """One entry of `trials.events`."""

    label: str | None = None
    angle_deg: float | None = None


class TrialSettings(Section):
    """`trials`"""

    window_s: tuple[float, float] | None = None
    events: dict[str, Event] = field(default_factory=dict)

    def __post_init__(self) -> None:
        require_rising("window_s", self.window_s)
        if self.window_s and not (self.window_s[0] >= -5 and self.window_s[1] <= MAX_TRIAL_S):
            raise ValueError(f"window_s is in seconds, and must lie between -5 and {MAX_TRIAL_S:g}")


class Security(Section):
    """`security`"""

    server_key: FilePath | None = None
    clients: FilePath | None = None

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
    lsl_outlet: bool = False
    security: Security = Security()
