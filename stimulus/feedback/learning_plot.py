"""The measure over blocks, as SVG."""

import io
import math
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from attnbci.output.page import Html

MEASURES = {
    "ali": "alpha lateralization index",
    "power": "alpha power (dB re 1 µV²)",
    "probability": "probability of the target",
}
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
_MARKS = "osD^v"
_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "",
    "text.parse_math": False,
    "font.size": 11,
}


def learning_plot(rows: list[dict[str, Any]], protocol: str) -> Html:
    """One line for each target, from the rows of the summary's table."""
    measured = [row for row in rows if row["measure"] is not None]
    blocks = [row for row in measured if row["block"].isdecimal()]
    targets = list(dict.fromkeys(row["target"] for row in blocks))
    colours = {target: _COLOURS[index % len(_COLOURS)] for index, target in enumerate(targets)}
    with matplotlib.rc_context(_STYLE):
        figure = Figure(figsize=(8, 3.2), layout="constrained")
        axes = figure.subplots()
        for index, target in enumerate(targets):
            own = [row for row in blocks if row["target"] == target]
            axes.errorbar(
                [int(row["block"]) for row in own],
                [row["measure"] for row in own],
                [row["measure_se"] or math.nan for row in own],
                color=colours[target],
                marker=_MARKS[index % len(_MARKS)],
                label=target,
            )
        for row in measured:
            if row not in blocks:
                axes.axhline(row["measure"], color=colours.get(row["target"], "#777777"), linestyle="--")
        if targets:
            figure.legend(title="Target", loc="outside right upper", frameon=False)
        last = max((int(row["block"]) for row in blocks), default=1)
        axes.set(xlabel="Block", ylabel=MEASURES[protocol], xlim=(0.5, last + 0.5))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        axes.spines[["top", "right"]].set_visible(False)
        text = io.StringIO()
        figure.savefig(text, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    return Html("<svg" + text.getvalue().partition("<svg")[2])
