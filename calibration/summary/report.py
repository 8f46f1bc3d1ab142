"""The study's page, and the same numbers as CSV."""

from collections.abc import Sequence
from dataclasses import asdict
from itertools import cycle
from pathlib import Path
from statistics import fmean

from matplotlib.ticker import MaxNLocator

from attnbci.output import page
from attnbci.output.spreadsheet import write_table
from calibration.page import COLOURS, embed, panels, style
from calibration.summary.learning import Course, Learning, against_zero, learning, real_minus_sham
from calibration.summary.table import BAD_SHARE, Row

_MEASURES = {
    "ali": "alpha lateralization index",
    "power": "alpha power in dB",
    "probability": "probability of the target",
}
_DOUBTS: dict[str | None, str] = {
    "chance": "The calibration was not decoded better than chance.",
    "gaze_confounded": "The model may read the eyes.",
    "other_source": "The model may read the hands or muscles.",
    "shifted": "The EEG was unlike the calibration of the model that was used.",
    "failing": "The model that was used stopped decoding the cued trials.",
}
_MOST_IN_LEGEND = 12
_LEAST_VALID_PERCENT, _MOST_PAUSED_PERCENT = 80, 40


def write_summary(path: Path, name: str, rows: Sequence[Row], unblind: bool) -> None:
    """Write the page at `path`, and the table beside it."""
    found = learning(rows)
    slopes = {id(row): course.slope for one in found for course in one.courses for row in course.rows}
    table = []
    for row in rows:
        values = asdict(row)
        values |= {"change_per_session": slopes.get(id(row)), "notes": values.pop("notes")}
        table.append({key: value for key, value in values.items() if unblind or key != "condition"})
    write_table(path.with_suffix(".csv"), table)
    people = len({row.participant for row in rows})
    parts = [
        page.paragraph(
            f"Participants: {people}. Sessions: {len(rows)}. {path.stem}.csv has the same numbers."
        ),
        *_notices(rows, unblind),
        *_sessions(rows, unblind),
        page.heading("Learning across sessions"),
        *(part for one in found for part in _learning(one, unblind)),
    ]
    if not found:
        parts.append(page.paragraph("No session has neurofeedback yet."))
    if any(row.accuracy is not None for row in rows):
        parts += [page.heading("Calibration across sessions"), _accuracy_figure(rows)]
    page.write_page(path, f"Summary of {name}{', unblinded' * unblind}", parts)


def _notices(rows: Sequence[Row], unblind: bool) -> list[page.Html]:
    notices = []
    if unblind:
        notices.append(
            page.notice("This page shows the conditions. Keep it from anyone who runs sessions.", "bad")
        )
    if all(row.simulated for row in rows):
        notices.append(
            page.notice("Every participant was simulated, so this says nothing of real people.", "warning")
        )
    return notices


def _sessions(rows: Sequence[Row], unblind: bool) -> list[page.Html]:
    online = any(row.online_trials for row in rows)
    cells = [
        {
            "Participant": row.participant,
            "Session": row.session
            + " (simulated)" * (row.simulated and not all(one.simulated for one in rows)),
            **({"Condition": row.condition} if unblind else {}),
            "Verdict": row.verdict or "–",
            "Accuracy, %": _percent(row.accuracy),
            "Chance, %": _percent(row.chance),
            **({"Online, %": _percent(row.online_accuracy)} if online else {}),
            "Valid signal, %": row.valid_percent,
            "Bad electrodes": row.bad_electrodes or "–",
            "Paused, s": row.paused_s,
        }
        for row in rows
    ]
    cautions = [
        f"{row.participant}, session {row.session}: {text}" for row in rows if (text := _caution(row))
    ]
    return [
        page.heading("Sessions"),
        page.table(list(cells[0]), [list(row.values()) for row in cells]),
        page.paragraph(
            "The verdict and the accuracy come from cross-validation of that session's calibration. Online is the "
            "accuracy on cued trials decoded afterwards, if there were any. Valid signal is the share of the recorded "
            f"time without artefacts. A bad electrode had a fault for at least {BAD_SHARE:.0%} of the time. "
            "Paused is the time for which the task waited, or feedback was withheld because of the signal or the eyes."
        ),
        *([page.heading("To check", 3), page.bullets(cautions)] if cautions else []),
    ]


def _caution(row: Row) -> str:
    texts = [row.notes, _DOUBTS.get(row.verdict), _DOUBTS.get(row.model_health)]
    if row.valid_percent is not None and row.valid_percent < _LEAST_VALID_PERCENT:
        texts.append(f"Only {row.valid_percent:.1f}% of the signal was valid.")
    if (row.feedback_paused_percent or 0) > _MOST_PAUSED_PERCENT:
        texts.append(f"Feedback was paused for {row.feedback_paused_percent:.0f}% of the time.")
    return " ".join(filter(None, texts))


def _learning(found: Learning, unblind: bool) -> list[page.Html]:
    measure = _MEASURES[found.protocol]
    baseline = " The session's own baseline is subtracted." * (found.column == "gain")
    visits = sorted({row.visit for course in found.courses for row in course.rows})
    by_person = []
    for course in found.courses:
        first, values = (
            course.rows[0],
            dict(zip((row.visit for row in course.rows), course.values, strict=True)),
        )
        by_person.append(
            [first.participant, *[first.condition] * unblind, *map(values.get, visits), course.slope]
        )
    parts = [
        page.paragraph(
            f"This is the participant's own {measure} during feedback, outside pauses. Higher is nearer to "
            f"the target, and all targets count alike.{baseline} Rewards are not used, because an adaptive "
            "threshold keeps them constant, and in sham they are not the participant's own."
        ),
        _learning_figure(found, measure, unblind),
        page.table(
            [
                "Participant",
                *["Condition"] * unblind,
                *(f"Visit {visit}" for visit in visits),
                "Change per session",
            ],
            by_person,
        ),
    ]
    groups = [[name or "All", len(slopes), *against_zero(slopes)] for name, slopes in found.slopes().items()]
    for sham in found.slopes():
        if sham and sham != "real" and (contrast := real_minus_sham(found, sham)):
            groups.append([f"real minus {sham} ({'paired' if contrast[1] else 'Welch'})", None, *contrast[0]])
    if groups:
        header = ["Group", "Participants", "Mean change per session", "95% interval from", "to", "p (t-test)"]
        parts.append(page.table(header, groups))
    advice = (
        "A change can also come from getting used to the lab. Only a comparison with sham shows learning."
    )
    if found.protocol == "probability":
        advice += " A probability also changes when the model is updated, or no longer fits."
    return [
        *parts,
        page.paragraph(
            advice + " When the study is over, add --unblind to compare with sham." * (not unblind)
        ),
    ]


def _learning_figure(found: Learning, measure: str, unblind: bool) -> page.Html:
    groups: dict[str, list[Course]] = {}
    for course in found.courses:
        groups.setdefault(course.rows[0].condition or "mean", []).append(course)
    with style():
        figure, (axes,) = panels(size_in=(7.5, 3.2))
        for (name, courses), colour, mark in zip(groups.items(), cycle(COLOURS), cycle("osD^v")):
            by_visit: dict[int, list[float]] = {}
            for course in courses:
                visits = [row.visit for row in course.rows]
                axes.plot(
                    visits, course.values, color=colour, marker=mark, markersize=3, linewidth=0.8, alpha=0.4
                )
                for visit, value in zip(visits, course.values, strict=True):
                    by_visit.setdefault(visit, []).append(value)
            means = {visit: fmean(by_visit[visit]) for visit in sorted(by_visit)}
            axes.plot(list(means), list(means.values()), color=colour, marker=mark, linewidth=2.5, label=name)
        axes.set(xlabel="Visit", ylabel=f"{'Gain in ' * (found.column == 'gain')}{measure}")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        if unblind:
            figure.legend(loc="outside right upper")
        whose = "of each condition" if unblind else "of all participants"
        return embed(figure, f"Each thin line is a participant. A thick line is the mean {whose}.")


def _accuracy_figure(rows: Sequence[Row]) -> page.Html:
    people: dict[str, list[Row]] = {}
    for row in rows:
        if row.accuracy is not None:
            people.setdefault(row.participant, []).append(row)
    with style():
        figure, (axes,) = panels(size_in=(7.5, 3.0))
        for (name, own), mark in zip(people.items(), cycle("osD^v")):
            axes.plot(
                [row.visit for row in own], [_percent(row.accuracy) for row in own], marker=mark, label=name
            )
        for chance in {row.chance for own in people.values() for row in own}:
            axes.axhline(_percent(chance), color="#777777", linestyle="--", linewidth=1)
        axes.set(xlabel="Visit", ylabel="Accuracy, %", ylim=(0, 103))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        if len(people) <= _MOST_IN_LEGEND:
            figure.legend(loc="outside right upper")
        return embed(figure, "The cross-validated accuracy of each calibration. The dashed line is chance.")


def _percent(share: float | None) -> float | None:
    return None if share is None else 100 * share
