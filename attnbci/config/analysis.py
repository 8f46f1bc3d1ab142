"""The section about offline analyses."""

from typing import Annotated, Literal

from msgspec import Meta

from attnbci.config.fields import Channel, Count, FilePath, Positive, Section, require_rising

_Range = tuple[float, float]
_Hertz = Annotated[float, Meta(ge=1, le=80)]
_Band = tuple[_Hertz, _Hertz]
_Cycles = Annotated[float, Meta(ge=1, le=30)]
_Rate = Annotated[float, Meta(ge=1, le=200)]
_Folds = Annotated[int, Meta(ge=2, le=100)]
_When = Literal["auto", "always", "never"]
_Splits = Annotated[int, Meta(ge=1, le=200)]
_Steps = Annotated[int, Meta(ge=2, le=200)]


class Rejection(Section):
    """Which trials are left out because of artefacts or the eyes."""

    outlier: Annotated[float, Meta(ge=1.5)] | None = 4.0
    """Reject a trial in which a sensor's range is this many times its median range. Null turns this off."""
    amplitude_uv: Positive | None = None
    """Reject a trial in which an electrode's range is larger than this."""
    eyes: _When = "auto"
    """Whether to reject trials with an eye movement. `auto` keeps them, with a warning, if over half have one."""
    blinks: _When = "auto"
    """Whether to reject trials with a blink. `auto` keeps them, with a warning, if over a tenth have one."""
    gaze_deg: Positive = 1.5
    """How far the eyes must move to count as an eye movement."""


class Selection(Section):
    """Which trials are analysed. By default, all are."""

    labels: tuple[str, ...] | None = None
    """Keep the trials with these cues."""
    conditions: tuple[str, ...] | None = None
    """Keep the trials of these conditions."""
    factors: dict[str, tuple[bool | float | str, ...]] | None = None
    """Keep the trials whose cue marker has these values, such as `{load: [4]}` in `auditory_search`."""
    correct: bool | None = None
    """Keep only the correct trials (true), or only the errors (false)."""
    rt_s: _Range | None = None
    """Keep the trials whose reaction time lies between these two."""

    def __post_init__(self) -> None:
        require_rising("rt_s", self.rt_s)


class TrialMarkers(Section):
    """What another program's markers say about a trial."""

    correct: tuple[str, ...] = ()
    """The markers of a correct response. The reaction time counts from the cue."""
    error: tuple[str, ...] = ()
    """The markers of a wrong response."""
    conditions: dict[str, str] | None = None
    """From marker to condition. A condition holds for every cue until the next such marker."""


class CtfSettings(Section):
    """The channel tuning functions of `analyze ctf`."""

    exponent: Positive = 7.0
    """Each channel is tuned as the cosine of half the angle, raised to this power."""
    sweep_hz: _Band | None = (4.0, 50.0)
    """The analysis is repeated in 1 Hz steps over this range. Null turns this off."""

    def __post_init__(self) -> None:
        require_rising("sweep_hz", self.sweep_hz)


class LateralizationSettings(Section):
    """The wavelets of `analyze lateralization`. `alpha.left` and `alpha.right` can replace its electrodes."""

    range_hz: _Band = (4.0, 30.0)
    """The lowest and highest frequency."""
    steps: _Steps = 52
    """The number of frequencies."""
    cycles: tuple[_Cycles, _Cycles] = (3.0, 11.25)
    """The number of cycles at the lowest and at the highest frequency."""
    midline: Channel | None = None
    """The sensor at which desynchronization is measured. By default it is Pz, or the nearest."""

    def __post_init__(self) -> None:
        require_rising("range_hz", self.range_hz)


class DecodingSettings(Section):
    """The support vector machines of `analyze decoding`."""

    smoothing: Annotated[int, Meta(ge=1, le=101)] = 5
    """The number of time points over which accuracy is averaged."""
    cost: Annotated[float, Meta(ge=0.001, le=100)] = 1.0
    """The machines' cost parameter, C."""


class GeneralizationSettings(Section):
    """The wavelets of `analyze generalization`."""

    range_hz: _Band = (1.0, 40.0)
    """The lowest and highest frequency."""
    steps: _Steps = 25
    """The number of frequencies."""
    cycles: tuple[_Cycles, _Cycles] = (3.0, 12.0)
    """The number of cycles at the lowest and at the highest frequency."""
    band_hz: _Band = (8.0, 14.0)
    """The frequencies that the matrix of training and test times uses."""
    rate_hz: _Rate | None = None
    """Time points a second. By default 20, halved for epochs longer than 3.2 s."""
    remove_evoked: bool = True
    """Subtract the mean of all trials from each trial first."""

    def __post_init__(self) -> None:
        require_rising("range_hz", self.range_hz)
        require_rising("band_hz", self.band_hz)


class SpectralSettings(Section):
    """The periodic and aperiodic spectra of `analyze spectral`."""

    range_hz: _Band = (3.33, 50.0)
    """The frequencies over which spectra are fitted."""
    band_hz: _Band = (8.0, 14.0)
    """The alpha band."""
    rate_hz: _Rate | None = None
    """Time points a second. By default 10, halved for epochs longer than 3.2 s."""
    electrodes: Count = 8
    """How many sensors a location gets if LASSO chooses none."""
    choose_s: _Range | None = None
    """The time in which each location's sensors are chosen. By default, the trial's window."""

    def __post_init__(self) -> None:
        require_rising("choose_s", self.choose_s)
        require_rising("band_hz", self.band_hz)
        if not (self.range_hz[0] < self.band_hz[0] and 2 * self.band_hz[1] <= self.range_hz[1]):
            raise ValueError("range_hz must begin below band_hz and reach at least twice its upper end")


class GazeAnalysisSettings(Section):
    """The maps of `analyze gaze`."""

    extent_deg: Annotated[float, Meta(ge=0.5, le=45)] = 3.0
    """Half the width of the maps of gaze density."""


class SourceSettings(Section):
    """The head model of `analyze sources`. By default it is a sphere with twelve regions."""

    forward: FilePath | None = None
    """A file from `mne.write_forward_solution`. `{participant}` stands for the participant's name."""
    atlas: tuple[FilePath, ...] = ()
    """FreeSurfer's `.annot` or `.label` files for a surface, or `.mgz` for any source space."""
    regularization: Annotated[float, Meta(gt=0, le=1)] = 0.05
    """The regularization of the beamformers."""

    def __post_init__(self) -> None:
        if self.atlas and not self.forward:
            raise ValueError("an atlas needs the forward model whose sources it labels")


class AnalysisSettings(Section):
    """The offline analyses of `attnbci analyze`."""

    follow_papers: bool = True
    """For recordings of a paper's task, choose trials, baseline and time zero as that paper did."""
    time_zero: str = "cue"
    """The event from which epoch, baseline and window count, such as `scene` or `target` in attnbci's own tasks."""
    epoch_s: _Range | None = None
    """The time that is analysed. By default it runs from -0.5 s to the end of the trial's window."""
    baseline_s: _Range = (-0.4, -0.1)
    """The baseline for changes in power, and for the position of the eyes."""
    band_hz: _Band = (8.0, 12.0)
    """The alpha band in `ctf`, `lateralization`, `decoding` and `sources`."""
    rate_hz: _Rate | None = None
    """Time points a second in `ctf`, `lateralization`, `decoding` and `gaze`. By default 50, halved beyond 3.2 s."""
    sensors: Literal["auto", "eeg", "grad", "mag"] = "auto"
    """The kind of sensor to use. `auto` takes the first of `grad`, `mag` and `eeg` that the file has."""
    montage: str | None = None
    """The name of one of MNE's montages, for the electrodes' positions."""
    montage_file: FilePath | None = None
    """A file of electrode positions that MNE can read."""
    correction: Literal["none", "regression", "ica"] = "none"
    """How to remove the eyes' potentials from the EEG."""
    reject: Rejection = Rejection()
    """Which trials are left out because of artefacts or the eyes."""
    select: Selection = Selection()
    """Which trials are analysed. By default, all are."""
    markers: TrialMarkers = TrialMarkers()
    """What another program's markers say about a trial."""
    compare: Literal["auto", "none", "condition", "factor", "correct", "rt"] = "auto"
    """Which sets of trials to compare. `auto` takes up to four conditions, or correctness in `generalization`."""
    factor: str = "load"
    """The field of the cue markers whose levels are compared under `compare: factor`."""
    contrast: tuple[str, str] | None = None
    """Two labels to contrast in gaze density, patterns and source maps. By default, right minus left."""
    blocks: _Folds = 3
    """Into how many averages the trials of each cue are split in `ctf` and `decoding`."""
    splits: _Splits = 10
    """How often the trials are assigned to those averages at random."""
    test_splits: _Splits = 3
    """How many of those assignments the permutation test uses."""
    folds: _Folds = 10
    """How many unbroken stretches of trials LDA holds out in turn."""
    shrinkage: Annotated[float, Meta(ge=0.001, le=0.999)] = 0.75
    """How far LDA's covariance is shrunk toward the identity."""
    permutations: Annotated[int, Meta(ge=20, le=100_000)] = 1000
    """The number of shuffles in each test."""
    significance: Annotated[float, Meta(gt=0, lt=0.5)] = 0.05
    """The significance level of each test."""
    seed: Annotated[int, Meta(ge=0, lt=2**32)] = 0
    """The seed for the random splits and shuffles."""
    ctf: CtfSettings = CtfSettings()
    """The channel tuning functions of `analyze ctf`."""
    lateralization: LateralizationSettings = LateralizationSettings()
    """The wavelets of `analyze lateralization`. `alpha.left` and `alpha.right` can replace its electrodes."""
    decoding: DecodingSettings = DecodingSettings()
    """The support vector machines of `analyze decoding`."""
    generalization: GeneralizationSettings = GeneralizationSettings()
    """The wavelets of `analyze generalization`."""
    spectral: SpectralSettings = SpectralSettings()
    """The periodic and aperiodic spectra of `analyze spectral`."""
    gaze: GazeAnalysisSettings = GazeAnalysisSettings()
    """The maps of `analyze gaze`."""
    sources: SourceSettings = SourceSettings()
    """The head model of `analyze sources`. By default it is a sphere with twelve regions."""

    def __post_init__(self) -> None:
        for key in ("epoch_s", "baseline_s", "band_hz"):
            require_rising(key, getattr(self, key))
        for key in ("epoch_s", "baseline_s"):
            span = getattr(self, key)
            if span and not (span[0] >= -10 and span[1] <= 30):
                raise ValueError(f"{key} is in seconds, and must lie between -10 and 30")
        if (self.permutations + 1) * self.significance <= 1:
            raise ValueError("with so few permutations no p value can fall below significance; raise either")
        if self.montage and self.montage_file:
            raise ValueError("give montage or montage_file, not both")
        if self.contrast and self.contrast[0] == self.contrast[1]:
            raise ValueError("contrast takes two different labels")
