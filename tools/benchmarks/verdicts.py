"""How often the verdict is right, where the true cause is known. The background is real EEG of nine people.

    python tools/benchmarks/verdicts.py [--only sources eyes repeated] [--people 1 2 3] [--seed 0] [--shuffles 12]

`sources` has hands, muscles and a response to the cue. `eyes` has each case of gaze, seen by each eye source.
`repeated` trains after each of four runs in which nothing tells the cue, and counts who ever gets past `chance`.
ATTNBCI_TEST_DATA names the folder that holds eegmmidb and eegmmidb_people.
"""

import argparse
import logging
import os
import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from confounds import Case, write
from threadpoolctl import threadpool_limits

import calibration
from calibration.training.collecting import collect
from calibration.training.dataset import assemble
from calibration.training.design import blocks_of
from calibration.training.fitting import fit_decoder
from calibration.training.significance import LEVEL, LEVEL_OF_A_TRY, TRIES, Tester
from calibration.training.validation import validate

_CONFIG = {"decoder": {"permutations": 499}}
_RUN_TRIALS = 30
_POSNER = Case(trials=330, trial_s=2.2, window_s=(0.4, 0.85))
_ALWAYS = Case(attention=0.5, look_deg=3, alpha_follows_eyes=True)
SOURCES = {
    "attention": Case(attention=0.4),
    "a hand (mu falls by 30%)": Case(hand=0.3),
    "a hand (mu falls by 50%)": Case(hand=0.5),
    "attention and a hand": Case(attention=0.4, hand=0.4),
    "20 µV of muscle": Case(muscle_uv=20),
    "a 15 µV response to the cue, in an early window": replace(_POSNER, response_uv=15),
    "attention in that window": replace(_POSNER, attention=0.4),
}
_GAZE = {
    "attention, still eyes": Case(attention=0.4),
    "attention, and 3° looks of which 60% follow the cue": replace(
        _ALWAYS, to_cue=0.6, alpha_follows_eyes=False
    ),
    "alpha follows those looks": replace(_ALWAYS, to_cue=0.6),
    "alpha follows 3° looks that all go to the cue": _ALWAYS,
}
EYES = {
    f"{name} ({source})": replace(case, eyes=source)
    for name, case in _GAZE.items()
    for source in ("tracker", "eog", "frontal")
} | {"the same, with a tracker that is 5 s late": replace(_ALWAYS, eyes="tracker", tracker_late_s=5)}


@contextmanager
def _recording(person: int, case: Case, seed: int) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        yield write(Path(folder) / "case.xdf", Path(os.environ["ATTNBCI_TEST_DATA"]), person, case, seed)


def known_causes(cases: dict[str, Case], people: Sequence[int], seed: int) -> None:
    """Print each verdict as it comes, and then their counts by case."""
    outcomes, accuracies = defaultdict[str, Counter[str]](Counter), defaultdict[str, list[float]](list)
    for person in people:
        for name, case in cases.items():
            with _recording(person, case, seed) as path:
                judged = calibration.train(path, _CONFIG).judgement
            outcome = " ".join([judged.verdict, *judged.confounds, *["fades"] * judged.fades])
            outcomes[name][outcome] += 1
            accuracies[name].append(judged.accuracy)
            eyes = "; ".join(
                f"{one.source} {one.accuracy:.0%}, sees {one.smallest_bias_deg or np.nan:.2f}°"
                for one in judged.eye_sources
            )
            print(f"  person {person}, {name}: {outcome}, {judged.accuracy:.0%} ({eyes})", flush=True)
    for name, counts in outcomes.items():
        print(f"{name}: {dict(counts)}, {min(accuracies[name]):.0%} to {max(accuracies[name]):.0%} right")


def repeated_runs(people: Sequence[int], seed: int, shuffles: int) -> None:
    """The whole of fitting is repeated for each shuffle and each number of runs."""
    rng, p_values = np.random.default_rng(seed), []
    for person in people:
        with _recording(person, Case(trials=TRIES * _RUN_TRIALS), seed) as path:
            collection = collect([path], _CONFIG, len)
        data, settings = assemble(collection), collection.config.decoder
        for _ in range(shuffles):
            y = np.concatenate([rng.permutation(_RUN_TRIALS) % 2 for _ in range(TRIES)])[: len(data.y)]
            tries = []
            for count in _RUN_TRIALS * np.arange(1, TRIES + 1):
                so_far = replace(data, X=data.X[:count], y=y[:count])
                validation = validate(
                    partial(fit_decoder, so_far, settings), so_far.X, so_far.y, 2, settings.folds
                )
                runs = (np.arange(len(so_far.y)) // _RUN_TRIALS).tolist()
                tries.append(
                    Tester(blocks_of(so_far.y, runs), settings.permutations, rng).p_decodable(validation)
                )
            p_values.append(tries)
        for level in (LEVEL, LEVEL_OF_A_TRY):
            passed = np.logical_or.accumulate(np.array(p_values) < level, axis=1).sum(axis=0).tolist()
            print(f"threshold {level}: past chance by each run: {passed} of {len(p_values)}", flush=True)


def main() -> None:
    """Run the studies that were asked for."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    studies = ["sources", "eyes", "repeated"]
    parser.add_argument("--only", nargs="+", choices=studies, default=studies)
    parser.add_argument("--people", type=int, nargs="+", default=range(1, 10))
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--shuffles", type=int, default=12)
    args = parser.parse_args()
    if "ATTNBCI_TEST_DATA" not in os.environ:
        raise SystemExit("Set ATTNBCI_TEST_DATA to the folder that holds eegmmidb and eegmmidb_people.")
    logging.disable(logging.WARNING)
    with threadpool_limits(1):
        for study in args.only:
            if study == "repeated":
                repeated_runs(args.people, args.seed, args.shuffles)
            else:
                known_causes(SOURCES if study == "sources" else EYES, args.people, args.seed)


if __name__ == "__main__":
    main()
