"""How often the offline analyses report an effect that is not there, and how near `ctf` comes to a known onset.

python tools/benchmarks/analysis_errors.py [--repeats 96] [--people 20] [--only simulated|real|blocks|onset]
    [--names NAME ...]

The null studies use 100 permutations and coarser times than the defaults, which leaves a test's level as it is.
ATTNBCI_TEST_DATA names the folder that holds eegmmidb.
"""

import argparse
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from planted_alpha import runs
from threadpoolctl import threadpool_limits

from attnbci.config.analysis import AnalysisSettings
from attnbci.config.loading import ConfigSource, load_config
from attnbci.simulation.session import simulate
from calibration.analyses.comparison import latencies
from calibration.analyses.group import FEWEST_FOR_POPULATION, combine
from calibration.analyses.preparation.epochs import TRIAL, Epochs, sample_times
from calibration.analyses.preparation.loading import load
from calibration.analyses.preparation.participants import Participant
from calibration.analyses.preparation.preparing import prepare
from calibration.analyses.preparation.shuffling import shuffles
from calibration.analyses.results import Result
from calibration.analyses.study import analysis_named
from calibration.commands.analyze import ANALYSES

_COARSE = {
    "permutations": 100,
    "rate_hz": 10,
    "splits": 2,
    "ctf": {"sweep_hz": None},
    "lateralization": {"steps": 16},
    "generalization": {"range_hz": (6, 20), "steps": 6, "rate_hz": 10},
}
_Person = dict[bool, Epochs]  # by whether an analysis studies the eyes


def prepared(paths: list[Path], config: ConfigSource) -> _Person:
    """The trials as the analyses of the brain get them, and as that of the eyes does."""
    participant = Participant("p", tuple(paths))
    return {eyes: prepare(load(participant, config, not eyes), eyes).epochs for eyes in (False, True)}


def simulated(seed: int, **settings: Any) -> _Person:
    """Each seed is another person."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "session.xdf"
        rig = {"rate_hz": 100, "guided_saccades": False, "person": seed}
        simulate(path, config={"simulation": rig | settings}, seed=seed)
        return prepared([path], None)


def null_people(count: int) -> Iterator[_Person]:
    """Four locations, and neither alpha nor eyes that follow the cue."""
    for seed in range(count):
        null = {"trials": 48, "locations": 4, "channels": 16, "effect": 0, "tracker_rate_hz": 250}
        yield simulated(seed, **null)


def shuffled_cues(count: int) -> Iterator[_Person]:
    """Real EEG, with its drifts and artefacts, whose cues are dealt anew within each run."""
    events = {"T1": {"label": "left", "angle_deg": 270}, "T2": {"label": "right", "angle_deg": 90}}
    person = prepared(runs((3, 4, 7, 8)), {"trials": {"events": events, "window_s": (0.5, 1.5)}})
    for seed in range(count):
        dealing = AnalysisSettings(permutations=20, seed=10_000 + seed)
        yield {
            eyes: replace(one, trials=one.trials[shuffles(one, dealing)[1]]) for eyes, one in person.items()
        }


def false_alarms(title: str, people: Iterator[_Person], names: list[str], stationary: bool) -> None:
    """Only `stationary` people are a null case for changes from the baseline, and independent enough to group."""
    alarms: dict[str, list[bool]] = defaultdict(list)
    waiting: dict[str, list[Result]] = defaultdict(list)
    for seed, person in enumerate(people):
        config = load_config({"analysis": _COARSE | {"seed": seed}})
        for name in names:
            analysis = analysis_named(name)
            epochs = person[analysis.studies_eyes]
            result = replace(analysis.compute(epochs, config, False), window_s=epochs.window_s)
            alarms[f"{name}, p_value"].append(analysis.summarise(result)["p_value"] < 0.05)
            for key, measure in result.measures.items():
                if measure.test and (stationary or not key.endswith(("change", "desynchronization"))):
                    alarms[f"{name}: {key}"].append(measure.test.p_value < 0.05)
            waiting[name].append(result)
            if stationary and len(waiting[name]) == FEWEST_FOR_POPULATION:
                members = waiting.pop(name)
                for group in (members, members[:3], members[3:]):
                    p_value = analysis.summarise(combine(group, config.analysis))["p_value"]
                    alarms[f"groups of {len(group)}, p_value of every analysis"].append(p_value < 0.05)
    alarms["every test"] = [alarm for key, found in alarms.items() if ": " in key for alarm in found]
    print(title)
    for key, found in sorted(alarms.items()):
        print(f"  {key}: {sum(found)} of {len(found)} ({np.mean(found):.1%})", flush=True)


def drifting_person(rng: np.random.Generator) -> Epochs:
    """Noise at six sensors that each grow or fade. Left and right are cued in one block, up and down in the next."""
    angles = np.concatenate([rng.permutation(np.resize(pair, 24)) for pair in ((90, 270), (0, 180))])
    trials, times = np.zeros(len(angles), TRIAL), sample_times((0, 0.6))
    trials["label"], trials["angle_deg"], trials["condition"] = list(map(str, angles)), angles, ""
    gains = np.exp(np.linspace(-1, 1, len(angles))[:, None, None] * rng.normal(size=(6, 1)))
    data = (gains * rng.normal(size=(len(angles), 6, len(times)))).astype(np.float32)
    return Epochs(data, tuple("abcdef"), np.zeros((6, 3)), times, trials, (0, 0.6))


def blocked_groups(repeats: int, names: list[str]) -> None:
    """False alarms of the decoders in groups of 16, whose blocks no marker names."""
    print("Simulated groups of 16 without an effect, with drift and cues in blocks")
    for name in sorted({"ctf", "decoding", "generalization"} & set(names)):
        analysis, alarms = analysis_named(name), 0
        for seed in range(repeats):
            rng, config = (
                np.random.default_rng(seed),
                load_config({"analysis": _COARSE | {"seed": seed, "rate_hz": 5}}),
            )
            people = [analysis.compute(drifting_person(rng), config, True) for _ in range(16)]
            alarms += (combine(people, config.analysis)[analysis.compared[0]].p_value or 1) < 0.05
        print(f"  {name}: {alarms} of {repeats}", flush=True)


def onsets(people: int) -> None:
    """The simulator's usual effect at eight locations, from 0.3 s on, under the default settings."""
    analysis, found = analysis_named("ctf"), []
    for seed in range(100, 100 + people):
        person = simulated(seed, trials=400, locations=8, channels=32, tracker=False)
        result = analysis.compute(person[False], load_config(None), True)
        found.append(latencies(analysis, result))
    print(f"ctf: p < 0.05 for {sum(np.isfinite(one['onset_s']) for one in found)} of {people}")
    for key in ("onset_s", "timewise_onset_s"):
        errors = abs(np.array([one[key] for one in found]) - 0.3)
        print(
            f"  {key}: within 150 ms for {(errors <= 0.15).sum()}; median error {np.nanmedian(errors):.3f} s"
        )


def main() -> None:
    """Run the studies that were asked for."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--repeats", type=int, default=96)
    parser.add_argument("--people", type=int, default=20)
    parser.add_argument("--only", choices=["simulated", "real", "blocks", "onset"])
    parser.add_argument("--names", nargs="+", choices=ANALYSES, default=list(ANALYSES))
    args = parser.parse_args()
    with threadpool_limits(1):
        if args.only in (None, "simulated"):
            false_alarms(
                "Simulated people without an effect", null_people(args.repeats), args.names, stationary=True
            )
        if args.only in (None, "real"):
            false_alarms(
                "eegmmidb with shuffled cues", shuffled_cues(args.repeats), args.names, stationary=False
            )
        if args.only in (None, "blocks"):
            blocked_groups(args.repeats, args.names)
        if args.only in (None, "onset"):
            onsets(args.people)


if __name__ == "__main__":
    main()
