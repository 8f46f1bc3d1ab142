"""False selections, hits and delay, and the model's health, with modelled attention on nine people's real EEG.

    python tools/benchmarks/selections.py [--only budgets|designs] [--people 9]

Each person's model is trained on half of their runs, and scores 85 to 93% there with two locations. The other half
is replayed as it is, which gives the false selections, and with 5 s episodes of attention. The first selection
from an episode's start to 1 s after its end decides whether it was found. No cues are sent.
ATTNBCI_TEST_DATA names the folder that holds the recordings.
"""

import argparse
import logging
import tempfile
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import modelled_attention as modelled
import numpy as np
from modelled_attention import Eeg, Episode, Person
from threadpoolctl import threadpool_limits

import attnbci
import calibration
from attnbci.decoding.model import Model

BUDGETS = (0.3, 1.0, 3.0)
# Locations; whether the calibration has pauses between trials; whether objects are attended.
DESIGNS = {
    "no pauses in the calibration": (2, False, False),
    "two objects": (2, True, True),
    "4 locations": (4, True, False),
    "8 locations": (8, True, False),
}
EYES_CLOSED = (1, 3)  # the people who have such a run

_EPISODE_S, _PAUSE_S, _GRACE_S = 5.0, (4.0, 8.0), 1.0


@dataclass
class Tally:
    """A row of the table, with an entry for each model."""

    false_per_min: list[float] = field(default_factory=list)
    outcomes: list[tuple[float, float]] = field(default_factory=list)  # the shares found, and wrong
    predicted: list[float] = field(default_factory=list)
    delays_s: list[float] = field(default_factory=list)

    def add(self, model: Model, budget: float, idle: Path, busy: Path, episodes: Sequence[Episode]) -> None:
        """Replay a recording without attention, and one with these episodes."""
        assert model.selection
        self.predicted.append(model.selection.outlook(budget)[0])
        self.false_per_min.append(per_minute(idle, model, budget))
        made, found, wrong = selections(busy, model, budget)[0], 0, 0
        for one in episodes:
            first = next((at for at in made if 0 < at.t - one.t <= one.seconds + _GRACE_S), None)
            if first and first.label == one.label:
                found += 1
                self.delays_s.append(first.t - one.t)
            elif first:
                wrong += 1
        self.outcomes.append((found / len(episodes), wrong / len(episodes)))

    def row(self, name: str) -> str:
        """Means, with the highest false rate and the median delay."""
        found, wrong = np.mean(self.outcomes, axis=0)
        return (
            f"| {name} | {np.mean(self.false_per_min):.2f} | {max(self.false_per_min):.1f} | {found:.0%} "
            f"| {np.mean(self.predicted):.0%} | {wrong:.1%} | {np.median(self.delays_s):.1f} |"
        )


def selections(path: Path, model: Model, budget: float) -> tuple[list[attnbci.Selection], float]:
    """And the minutes of the recording."""
    messages = list(attnbci.replay(path, model, {"selection": {"false_per_min": budget}}))
    times = [message.t for message in messages if isinstance(message, attnbci.Attention)]
    return [one for one in messages if isinstance(one, attnbci.Selection)], (times[-1] - times[0]) / 60


def per_minute(path: Path, model: Model, budget: float = 1.0) -> float:
    """The rate of selections."""
    made, minutes = selections(path, model, budget)
    return len(made) / minutes


def healths(path: Path, model: Model) -> list[tuple[str, int]]:
    """Each `status` that knows the health, and the number of trials before it."""
    found, trials = [], 0
    for message in attnbci.replay(path, model):
        trials += isinstance(message, attnbci.Trial)
        if isinstance(message, attnbci.Status) and message.model and message.model.health != "unknown":
            found.append((str(message.model.health), trials))
    return found


def attended(person: Person, eeg: Eeg, episodes: Sequence[Episode], path: Path, cued: bool = False) -> Path:
    """A recording of this person with these episodes."""
    samples = person.attending(eeg, episodes, 100 + person.number)
    return modelled.write(path, eeg.labels, samples, episodes if cued else ())


class Study:
    """Gathers the figures, one model at a time."""

    def __init__(self, folder: Path) -> None:
        self.rows = defaultdict[str, Tally](Tally)
        self.figures = defaultdict[str, list[float]](list)
        self._idle, self._busy = folder / "idle.xdf", folder / "busy.xdf"

    def budgets(self, person: Person, model: Model, later: Eeg) -> None:
        """Two locations, at each budget."""
        episodes = self._record(person, later, 2, objects=False)
        for budget in BUDGETS:
            self.rows[f"budget {budget:g}"].add(model, budget, self._idle, self._busy, episodes)
        self.rows[f"budget 1, {person.kind}"].add(model, 1.0, self._idle, self._busy, episodes)
        if person.number in EYES_CLOSED:
            closed = modelled.real_eeg(person.number, [2], self._idle.parent)
            path = attended(person, closed, [], self._idle)
            self.figures["selections a minute, eyes closed"].append(per_minute(path, model))

    def health(self, person: Person, model: Model, later: Eeg, stranger: Eeg) -> None:
        """In a good session, in one without an effect, and with somebody else in the cap."""
        cues = modelled.trials(later, 100 + person.number)
        good = healths(attended(person, later, cues, self._busy, cued=True), model)
        for state in ("shifted", "failing"):
            self.figures[f"share {state}, good session"].append(_share(good, state))
        idle = modelled.write(self._busy, later.labels, person.attending(later, [], 100), cues)
        first = next((trials for state, trials in healths(idle, model) if state == "failing"), np.inf)
        self.figures["trials until failing, no effect"].append(first)
        other = healths(attended(person, stranger, [], self._idle), model)
        self.figures["share shifted, another person"].append(_share(other, "shifted"))

    def designs(self, person: Person, first: Eeg, later: Eeg) -> None:
        """The same strength of attention in other tasks, at the default budget."""
        for name, (locations, rest, objects) in DESIGNS.items():
            cues = modelled.trials(first, person.number, locations, rest=rest, objects=objects)
            model = calibration.train(attended(person, first, cues, self._busy, cued=True), modelled.CONFIG)
            episodes = self._record(person, later, locations, objects)
            self.rows[name].add(model, 1.0, self._idle, self._busy, episodes)

    def _record(self, person: Person, eeg: Eeg, locations: int, objects: bool) -> list[Episode]:
        episodes = modelled.plan(eeg.seconds, _EPISODE_S, _PAUSE_S, locations, 100 + person.number, objects)
        attended(person, eeg, [], self._idle)
        attended(person, eeg, episodes, self._busy)
        return episodes

    def report(self) -> None:
        """Print the table, and then the other figures."""
        print("| | False a minute | Highest | Found | Predicted | Wrong | Delay, s |\n" + "|---" * 7 + "|")
        print(*(tally.row(name) for name, tally in self.rows.items()), sep="\n")
        for name, values in self.figures.items():
            print(
                f"{name}: mean {np.mean(values):.2f} of {', '.join(f'{one:.2g}' for one in sorted(values))}"
            )


def _share(found: Sequence[tuple[str, int]], state: str) -> float:
    return sum(health == state for health, _ in found) / max(1, len(found))


def main() -> None:
    """Every person with every model of attention. The other designs take these models in turn."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--only", choices=["budgets", "designs"])
    parser.add_argument("--people", type=int, default=9)
    args = parser.parse_args()
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as scratch, threadpool_limits(1):
        study, path = Study(Path(scratch)), Path(scratch, "trials.xdf")
        for number in range(1, 1 + args.people):
            first, later = (modelled.real_eeg(number, runs, path.parent) for runs in modelled.HALVES)
            stranger = modelled.real_eeg(number % 9 + 1, [3], path.parent)
            in_turn = modelled.KINDS[number % len(modelled.KINDS)]
            for kind in [in_turn] if args.only == "designs" else modelled.KINDS:
                person, model = modelled.calibrated(number, kind, first, modelled.trials(first, number), path)
                if args.only != "designs":
                    study.budgets(person, model, later)
                    study.health(person, model, later, stranger)
                if args.only != "budgets" and kind == in_turn:
                    study.designs(person, first, later)
    study.report()


if __name__ == "__main__":
    main()
