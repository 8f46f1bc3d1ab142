"""report.html, results.json, arrays.npz and a PDF of each figure."""

import io
from collections.abc import Iterator, Mapping, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from attnbci.config.analysis import AnalysisSettings
from attnbci.config.loading import config_values, config_yaml
from attnbci.config.schema import Config
from attnbci.errors import UserError
from attnbci.output import page
from attnbci.output.files import check_output, write_atomically
from calibration.analyses import comparison
from calibration.analyses.group import FEWEST_FOR_POPULATION
from calibration.analyses.preparation.participants import Participant
from calibration.analyses.reporting.figures import BARS, curves, name_time_zero
from calibration.analyses.results import Analysis, Measure, Picture, Result, span
from calibration.page import embed, panels, render, style

_FILES = ("report.html", "results.json", "arrays.npz")


def make_folder(folder: Path) -> None:
    """Make the folder, and refuse now one whose files could not be written later."""
    try:
        (folder / "figures").mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise UserError(
            f"Cannot make the folder {folder}: {error.strerror}.", "Give --out another folder."
        ) from error
    for name in _FILES:
        check_output(folder / name)


def write_report(
    folder: Path,
    name: str,
    analysis: Analysis,
    result: Result,
    config: Config,
    participants: Sequence[Participant],
    members: Mapping[str, Any] | None = None,
    left_out: Mapping[str, str] | None = None,
) -> dict[str, Any]:
    """Write every file, and return what results.json holds. A group has its `members`' summaries."""
    make_folder(folder)
    findings = analysis.summarise(result) | comparison.latencies(analysis, result)
    methods = " ".join(
        [*result.steps, analysis.methods(result, config.analysis), _statistics(result, config.analysis)]
    )
    summary = {"analysis": name} | findings | {
        "window_s": result.window_s,
        "trials": result.trials,
        "comparison": comparison.describe(analysis, result) if result.parts else None,
        "warnings": result.warnings,
        "tests": {key: _test(measure) for key, measure in _measures(result) if measure.test},
        "recordings": {one.name: [path.name for path in one.recordings] for one in participants},
        "methods": methods,
        "config": config_values(config),
        "version": metadata.version("attnbci"),
    }  # fmt: skip
    if members:
        brief = [*findings, "trials", "comparison", "warnings"]
        summary["participants"] = {who: {key: one.get(key) for key in brief} for who, one in members.items()}
        summary["left_out"] = left_out
    encoded = msgspec.json.encode(summary, enc_hook=lambda value: value.tolist())  # NaN becomes null
    plain: dict[str, Any] = msgspec.json.decode(encoded)
    write_atomically(folder / "results.json", msgspec.json.format(encoded) + b"\n")
    write_atomically(folder / "arrays.npz", _arrays(result))
    with style():
        figures = []
        for picture in (*analysis.draw(result), *_compared(analysis, result)):
            name_time_zero(picture.figure, config.analysis.time_zero)
            figures.append(embed(picture.figure, picture.caption))
            picture.figure.set_layout_engine("none")  # it is laid out already, which takes half the time
            write_atomically(folder / "figures" / f"{name}_{picture.name}.pdf", render(picture.figure, "pdf"))
    who = f"{len(participants)} participants" if len(participants) > 1 else participants[0].name
    page.write_page(
        folder / "report.html", f"{analysis.title}: {who}", _sections(plain, list(findings), figures)
    )
    return plain


def _measures(result: Result) -> Iterator[tuple[str, Measure]]:
    yield from result.measures.items()
    for name, part in result.parts.items():
        yield from ((f"{name}: {key}", measure) for key, measure in part.measures.items())
    yield from result.differences.items()


def _test(measure: Measure) -> dict[str, Any]:
    """The p value, and the extent of each significant cluster along ordered axes, or else the points."""
    test: dict[str, Any] = {"p_value": measure.p_value, "significant_points": int(measure.significant.sum())}
    if measure.ordered and measure.test:
        test["clusters"] = [
            {"p_value": cluster.p_value, "sign": cluster.sign}
            | {
                name: axis[[at.min(), at.max()]]
                for (name, axis), at in zip(measure.axes.items(), cluster.mask.nonzero(), strict=True)
            }
            for cluster in measure.test.clusters
        ]
    return test


def _arrays(result: Result) -> bytes:
    arrays: dict[str, Any] = {}
    for key, measure in _measures(result):
        arrays[key] = measure.values
        arrays |= {f"{key}.{axis}": np.asarray(coordinates) for axis, coordinates in measure.axes.items()}
        if measure.test:
            arrays[f"{key}.significant"] = measure.significant
        if measure.error is not None:
            arrays[f"{key}.se"] = measure.error
    buffer = io.BytesIO()
    np.savez_compressed(buffer, **arrays)
    return buffer.getvalue()


def _compared(analysis: Analysis, result: Result) -> Iterator[Picture]:
    keys = [
        key
        for key in analysis.compared
        if result.parts and all(key in part for part in result.parts.values())
    ][:2]
    if keys:
        figure, axes = panels(1, len(keys), size_in=(8.5 if len(keys) > 1 else 6.5, 3.0))
        for axis, key in zip(axes, keys, strict=True):
            curves(
                axis,
                {name: part[key] for name, part in result.parts.items()},
                key.replace("_", " ").capitalize() if len(keys) > 1 else "",
            )
        yield Picture(
            "comparison", figure, f"The sets of trials side by side, each tested against chance. {BARS}"
        )


def _statistics(result: Result, settings: AnalysisSettings) -> str:
    shuffles = (
        f"{settings.permutations} permutations of the cues among the trials of each block and condition"
    )
    if result.participants >= FEWEST_FOR_POPULATION:
        test = (
            f"The {result.participants} participants were tested by flipping their signs, at most "
            f"{settings.permutations} times, with t as the statistic. Each one's effect was first taken less its "
            f"mean over {shuffles}"
        )
    elif result.participants > 1:
        test = (
            f"The mean z score of the {result.participants} participants was tested against {shuffles}. "
            "This holds for these "
            f"people only: a test of the population needs {FEWEST_FOR_POPULATION} or more"
        )
    else:
        test = f"Tests used {shuffles} (for a change from the baseline, flips of the trials' signs)"
    unit = "participant" if result.participants > 1 else "tenth of the trials"
    compared = f" Trials were also analysed apart as {' and '.join(result.parts)}." if result.parts else ""
    return (
        f"The window of interest ran from {span(result.window_s, 's')}.{compared} {test}. Curves and maps "
        "were corrected by "
        "cluster mass (points with p < 0.05; Maris and Oostenveld, 2007), and sensors, sources and parcels by the "
        f"largest statistic, at α = {settings.significance:g}. Standard errors came from a jackknife "
        "that left out each "
        f"{unit} in turn (Miller et al., 1998). Filters were not causal, so effects spread both ways in time. "
        f"The software was attnbci {metadata.version('attnbci')}."
    )


def _sections(summary: dict[str, Any], findings: list[str], figures: list[page.Html]) -> Iterator[page.Html]:
    yield page.notice(summary["finding"])
    yield from (page.notice(warning, "warning") for warning in summary["warnings"])
    yield from figures
    yield page.heading("Results")
    yield page.table([], _rows({key: summary[key] for key in findings if key != "finding"}))
    if compared := summary["comparison"]:
        yield page.heading("Comparison")
        yield _side_by_side(compared["sets"])
        yield _side_by_side(compared["differences"])
    if members := summary.get("participants"):
        yield page.heading("Participants")
        yield page.paragraph("Each has a report of their own in the folder participants.")
        rows = [(who, one["trials"]["used"], one["p_value"], one["finding"]) for who, one in members.items()]
        yield page.table(["Participant", "Trials", "p", "Finding"], rows)
    yield page.heading("Trials")
    yield page.table([key.replace("_", " ") for key in summary["trials"]], [list(summary["trials"].values())])
    yield page.table(
        ["Participant", "Recordings"],
        [(who, ", ".join(names)) for who, names in summary["recordings"].items()],
    )
    yield page.heading("Methods")
    yield page.paragraph(summary["methods"])
    yield page.details("Settings that differ from the defaults", [page.code(config_yaml(summary["config"]))])


def _rows(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in values.items():
        if isinstance(value, dict):
            yield from _rows(value, f"{prefix}{key}.")
        else:
            yield (
                prefix + key,
                page.Html(", ".join(map(page.escape, value))) if isinstance(value, list) else value,
            )


def _side_by_side(columns: Mapping[str, Any]) -> page.Html:
    cells = [dict(_rows(column)) for column in columns.values()]
    keys = dict.fromkeys(key for column in cells for key in column)
    return page.table(["", *columns], [[key, *(column.get(key) for column in cells)] for key in keys])
