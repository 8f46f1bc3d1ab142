"""Sections about the eyes."""

from typing import Annotated, Literal

from msgspec import Meta

from attnbci.config.fields import Channel, NonNegative, Positive, SampledSection, Section

GazeUnit = Literal["degrees", "pixels", "normalized"]
Origin = Literal["center", "top_left", "bottom_left"]
FieldOfView = Annotated[float, Meta(gt=0, le=180)]


class GazeStream(SampledSection):
    """The eye tracker's stream. A tracker's preset sets these keys."""

    x: tuple[Channel, ...] | None = None
    """The channel with the horizontal position, or a list of two for two eyes. Without it, it is found by its
    label."""
    y: tuple[Channel, ...] | None = None
    """The same for the vertical position. Give it together with `x`."""
    unit: GazeUnit | None = None
    """The unit of the position. Without it, the unit that the stream declares is used."""
    origin: Origin | None = None
    """Where (0, 0) lies. Only from `top_left` does y run downward. Usually `center` for degrees, else `top_left`."""
    valid: tuple[Channel, ...] | None = None
    """The validity channel, or one for each eye, or `[]` for none. Without it, it is found by its label."""
    valid_values: tuple[float, ...] | None = None
    """The values of that channel that mean valid. Without it, all values above 0 do."""
    confidence: tuple[Channel, ...] | None = None
    """The confidence channel, or one for each eye, or `[]` for none. Without it, it is found by its label."""
    min_confidence: NonNegative = 0.6
    """Below this confidence the eye counts as lost."""
    zero_is_lost: bool | None = None
    """Whether the position (0, 0) means a lost eye. Without it, it does, except in a stream that has no noise
    and whose (0, 0) is the centre of the screen, such as that of a test script."""
    camera_deg: tuple[FieldOfView, FieldOfView] | None = None
    """The horizontal and vertical field of view of a scene camera. It takes the place of `screen`."""
    camera_px: tuple[Positive, Positive] | None = None
    """The width and height of that camera's picture, if gaze is in its pixels. Without it, `screen.size_px` is used."""

    def __post_init__(self) -> None:
        if len(self.x or ()) != len(self.y or ()) or len(self.x or ()) > 2:
            raise ValueError("x and y must be given together, each as one channel, or as one for each eye")


class Eog(Section):
    """The electrodes beside the eyes, which may be in the EEG stream or in a stream of their own."""

    horizontal: tuple[Channel, ...] | None = None
    """`[right, left]`, or one bipolar channel. Without it, labels such as `HEOG` or `EOG-L` are looked for."""
    vertical: tuple[Channel, ...] | None = None
    """`[above, below]`, or one bipolar channel. Without it, labels such as `VEOG` are looked for."""
    uv_per_deg: tuple[float, float] = (16.0, 16.0)
    """The microvolts for one degree, horizontal and vertical. Make it negative for swapped electrodes. The
    default is rough: `calibrate` measures it, and the model remembers it."""
    blink_uv: Positive = 60.0
    """The size of the smallest blink."""
    max_threshold_uv: Positive = 60.0
    """If noise raises the horizontal threshold above this, `status` warns that small looks are missed."""
    hold_s: Positive = 10.0
    """The longest time for which a look away stays flagged."""
    frontal: bool = True
    """Whether frontal EEG is read too. It stands in when there is no EOG, and checks the EOG's wiring."""

    def __post_init__(self) -> None:
        for key, order in (("horizontal", "[right, left]"), ("vertical", "[above, below]")):
            channels = getattr(self, key) or ()
            if len(channels) > 2 or len(set(channels)) < len(channels):
                raise ValueError(f"{key} must be one bipolar channel, or two different ones as {order}")
        if 0 in self.uv_per_deg:
            raise ValueError("uv_per_deg cannot be 0")


class Screen(Section):
    """The participant's screen. It turns pixels into degrees, for the stimuli and for the eye tracker."""

    size_px: tuple[Positive, Positive] | None = None
    """The width and height of the picture in pixels."""
    size_cm: tuple[Positive, Positive] | None = None
    """The width and height of the picture in centimetres."""
    distance_cm: Positive | None = None
    """The distance from the eyes to the screen."""

    def __post_init__(self) -> None:
        for key, lengths in (("size_cm", self.size_cm or ()), ("distance_cm", (self.distance_cm or 3,))):
            if min(lengths, default=3) < 3:
                raise ValueError(f"{key} is in centimetres, and cannot be under 3")


class GazeSettings(Section):
    """When the eyes count as off fixation, and how blinks and saccades are found."""

    threshold_deg: Positive = 0.5
    """The smallest shift that counts as a bias. It rises, with a warning, if the tracker is too noisy for it."""
    max_offset_deg: Positive = 3.0
    """How far from the centre a tracker may report fixation at the start."""
    max_drift_deg_s: NonNegative = 0.05
    """The fastest drift of the tracker that is corrected."""
    recenter_s: Positive | None = None
    """A look that lasts this long becomes a tracker's new point of fixation. Without it, none ever does."""
    baseline_s: Annotated[float, Meta(ge=0.1, le=2)] = 0.5
    """The time before a cue against which the trial's gaze is measured. Electrodes use twice this time."""
    blink_margin_s: Annotated[float, Meta(ge=0, le=0.5)] = 0.06
    """The time that is left out before and after a blink."""
    max_delay_s: Annotated[float, Meta(ge=0.1, le=10)] = 0.5
    """How far a source of gaze may lag behind the EEG before the next source takes over."""
    saccade_threshold: Annotated[float, Meta(ge=2)] = 5.0
    """The speed at which a saccade begins, in multiples of the median speed."""
    micro_deg: Positive = 1.0
    """A saccade that is smaller than this is a microsaccade."""
