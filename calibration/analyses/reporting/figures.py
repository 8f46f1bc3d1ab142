"""The kinds of plot that the analyses share."""

from collections.abc import Mapping, Sequence
from typing import Any

import mne
import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.ticker import NullFormatter, ScalarFormatter

from attnbci.arrays import FloatArray
from calibration.analyses.group import FEWEST_FOR_POPULATION
from calibration.analyses.results import Measure, Result
from calibration.page import COLOURS, colours

_AXIS_TITLES = {
    "time_s": "Time from cue (s)",
    "train_time_s": "Training time (s)",
    "test_time_s": "Test time (s)",
    "frequency_hz": "Frequency (Hz)",
    "offset_deg": "Channel offset (°)",
    "channel_deg": "Channel (°)",
    "cue_deg": "Cued location (°)",
    "cue": "Cue",
    "answer": "Decoded as",
    "x_deg": "Horizontal (°)",
    "y_deg": "Vertical (°)",
}
_WAYS = ("Left to right (mm)", "Back to front (mm)", "Height (mm)")
_MOST_TICKS = 8
_MOST_BARS = 20
_FEWEST_FOR_MAP = 8
BARS = "Bars mark significant clusters; shading, where present, is ±1 standard error."
OUTLINES = "Outlines, where present, mark significant clusters."
GROUP_OUTLINES = f"The map is tested only in a group of {FEWEST_FOR_POPULATION} or more. {OUTLINES}"


def curves(
    axis: Any, lines: Mapping[str, Measure], title: str = "", *, legend: bool = True, zero: bool = True
) -> None:
    """Curves over one axis, each with a bar under its significant clusters. `zero` draws the level of chance."""
    first = next(iter(lines.values()))
    (key,) = first.axes
    for row, ((name, line), colour) in enumerate(zip(lines.items(), colours(len(lines)), strict=True)):
        x = line.axes[key]
        axis.plot(
            x,
            line.values,
            color=colour,
            label=name,
            linewidth=1.4,
            marker="o" if key == "offset_deg" else "",
            ms=3,
        )
        if (error := line.error) is not None:
            axis.fill_between(x, line.values - error, line.values + error, color=colour, alpha=0.2, lw=0)
        if line.significant.any():
            height = np.where(line.significant, 0.02 + 0.03 * row, np.nan)
            axis.plot(x, height, "s-", color=colour, lw=2.5, ms=1.5, transform=axis.get_xaxis_transform())
    if zero:
        axis.axhline(first.chance, color="0.6", linewidth=0.7, zorder=0)
    if key == "time_s":
        axis.axvline(0, color="0.6", linewidth=0.7, zorder=0)
    axis.margins(x=0.03 if key == "offset_deg" else 0, y=0.15)
    axis.set(xlabel=_AXIS_TITLES[key], ylabel=first.title, title=title)
    _ticks(axis, "x", key, first.axes[key])
    if legend and 1 < len(lines) <= len(COLOURS):
        # Room is made above the curves, so that the legend never hides one.
        columns = 1 if max(map(len, lines)) > 12 else 2 if len(lines) <= 4 else 3
        low, high = axis.get_ylim()
        axis.set_ylim(low, high + (high - low) * 0.1 * -(-len(lines) // columns))
        spacing = {"handlelength": 1.0, "columnspacing": 0.8, "labelspacing": 0.2, "borderpad": 0.2}
        axis.legend(loc="upper left", ncols=columns, frameon=True, framealpha=1, edgecolor="white", **spacing)


def _ticks(axis: Any, which: str, key: str, values: Any) -> None:
    scale = getattr(axis, f"{which}axis")
    if isinstance(values[0], str):
        step = -(-len(values) // _MOST_TICKS)
        scale.set_ticks(
            range(0, len(values), step), values[::step], rotation=45 * (which == "x" and len(values) > 4)
        )
    elif (
        key == "frequency_hz" and len(values) > 2 and values[-1] - values[-2] > 1.5 * (values[1] - values[0])
    ):
        axis.set(**{f"{which}scale": "log"})
        scale.set_ticks([tick for tick in (1, 2, 4, 8, 12, 20, 40) if values[0] <= tick <= values[-1]])
        scale.set(major_formatter=ScalarFormatter(), minor_formatter=NullFormatter())
    elif key.endswith("time_s"):
        axis.locator_params(which, nbins=6, steps=(1, 2, 5, 10))
    elif key in ("offset_deg", "channel_deg", "cue_deg"):
        scale.set_ticks(
            values
            if len(values) <= 4
            else [tick for tick in range(-180, 360, 90) if values[0] <= tick <= values[-1]]
        )


def image(
    axis: Any,
    measure: Measure,
    title: str = "",
    *,
    signed: bool = True,
    reach: float | None = None,
    bar: bool = True,
) -> None:
    """A map over two axes, the first upward. With `signed`, white is chance. `reach` fixes the scale."""
    (y_key, y_values), (x_key, x_values) = measure.axes.items()
    x, y = (
        np.arange(len(values)) if isinstance(values[0], str) else values for values in (x_values, y_values)
    )
    scale: dict[str, Any] = {"vmin": 0, "vmax": reach} if reach else {}
    if signed:
        reach = reach or float(np.nanmax(abs(measure.values - measure.chance))) or 1.0
        scale = {"cmap": "RdBu_r", "vmin": measure.chance - reach, "vmax": measure.chance + reach}
    mesh = axis.pcolormesh(x, y, measure.values, rasterized=True, **scale)
    if measure.significant.any() and min(measure.values.shape) > 1:
        limits = {"xlim": axis.get_xlim(), "ylim": axis.get_ylim()}
        around = [np.pad(values, 1, "reflect", reflect_type="odd") for values in (x, y)]
        axis.contour(*around, np.pad(measure.significant, 1), [0.5], colors="black", linewidths=0.8)
        axis.set(**limits)
    _ticks(axis, "x", x_key, x_values)
    _ticks(axis, "y", y_key, y_values)
    axis.set(xlabel=_AXIS_TITLES[x_key], ylabel=_AXIS_TITLES[y_key], title=title)
    if np.array_equal(x, y):
        axis.set_aspect("equal")
    if bar:
        key = axis.figure.colorbar(mesh, cax=axis.inset_axes((1.04, 0, 0.05, 1)), label=measure.title)
        if signed and measure.chance:
            key.ax.set_ylim(max(0, mesh.norm.vmin), min(1, mesh.norm.vmax))


def bars(axis: Any, measure: Measure, title: str) -> None:
    """A bar from chance for each named point, or for those farthest from it."""
    ((_, names),) = measure.axes.items()
    shown = np.sort(np.argsort(-abs(measure.values - measure.chance))[:_MOST_BARS])
    colour = np.where(measure.significant[shown], COLOURS[1], COLOURS[0])
    axis.barh(
        np.array(names)[shown], measure.values[shown] - measure.chance, left=measure.chance, color=colour
    )
    axis.axvline(measure.chance, color="0.6", linewidth=0.7)
    axis.invert_yaxis()
    axis.tick_params(axis="y", labelsize=7)
    axis.locator_params(axis="x", nbins=4)
    axis.set(xlabel=measure.title, title=title)


def glass(axes: Sequence[Any], positions_mm: FloatArray, measure: Measure, title: str) -> None:
    """Sources from above, from behind and from the right, with the strongest in front."""
    order, reach = np.argsort(abs(measure.values)), abs(measure.values).max() or 1
    size = min(135.0, 60_000 / len(order))
    for axis, (across, up) in zip(axes, ((0, 1), (0, 2), (1, 2)), strict=True):
        x, y = positions_mm[order, across], positions_mm[order, up]
        dots = axis.scatter(
            x,
            y,
            size,
            measure.values[order],
            marker="s",
            cmap="RdBu_r",
            vmin=-reach,
            vmax=reach,
            lw=0,
            rasterized=True,
        )
        marked = measure.significant[order]
        axis.plot(x[marked], y[marked], "k.", ms=min(2.5, size / 10))
        limit = 1.12 * abs(positions_mm).max()
        axis.set(
            aspect="equal", xlim=(-limit, limit), ylim=(-limit, limit), xlabel=_WAYS[across], ylabel=_WAYS[up]
        )
    axes[1].set_title(title)
    axes[2].figure.colorbar(dots, ax=axes[2], label=measure.title, shrink=0.8)


def scalp(axis: Any, result: Result, measure: Measure, title: str = "", *, dots: bool = False) -> None:
    """A value for each sensor: a map, or `dots` from 0 to 1, where their places are known, and else bars."""
    names = list(measure.axes["channel"])
    places = result.measures.get("sensor_positions")
    known = dict(zip(places.axes["channel"], places.values, strict=True)) if places else {}
    shown = [index for index, name in enumerate(names) if name in known and np.isfinite(known[name]).all()]
    if len(shown) < _FEWEST_FOR_MAP:
        bars(axis, measure, title)
        return
    # MEG has several sensors at one place, which a map must pool.
    xy, spot = np.unique(np.round([known[names[index]] for index in shown], 3), axis=0, return_inverse=True)
    values: FloatArray = np.bincount(spot, measure.values[shown]) / np.bincount(spot)
    axis.set_title(title)
    if dots:
        axis.add_patch(Circle((0, 0), 1, fill=False, linewidth=0.7, zorder=2))
        axis.plot((-0.15, 0, 0.15), (0.99, 1.15, 0.99), color="black", linewidth=0.7)
        axis.scatter(*xy.T, 14, values, cmap="Oranges", vmin=0, vmax=1, edgecolors="0.75", linewidths=0.3)
        axis.set(aspect="equal", frame_on=False, xticks=[], yticks=[])
        return
    reach = abs(values).max() or 1
    picture, _ = mne.viz.plot_topomap(
        values, xy, axes=axis, show=False, cmap="RdBu_r", vlim=(-reach, reach), contours=0, sphere=1.0,
        mask=np.bincount(spot, measure.significant[shown]) > 0, mask_params={"markersize": 4},
    )  # fmt: skip
    axis.figure.colorbar(picture, ax=axis, label=measure.title, shrink=0.8)


def name_time_zero(figure: Figure, event: str) -> None:
    """Say on every axis of time from which event it counts."""
    for axis in figure.axes:
        axis.set_xlabel(axis.get_xlabel().replace("from cue", f"from {event}"))
