"""What the simulator's effect size means: train on one session of a person, and decode another."""

import argparse
import logging
import tempfile
from collections import Counter
from pathlib import Path
from statistics import mean

from attnbci.config.loading import load_config
from attnbci.decoding.judgement import Judgement
from attnbci.messages import Trial
from attnbci.monitor.tally import Tally
from attnbci.recordings.replaying import replay
from attnbci.simulation.session import simulate
from calibration.training.pipeline import train


def measure(layers: list[str], effect: float, person: int) -> tuple[Judgement, float]:
    """Training's judgement, and the share of a second session's trials that the model gets right."""
    config = load_config([*layers, {"simulation": {"effect": effect, "person": person}}])
    tally = Tally()
    with tempfile.TemporaryDirectory() as folder:
        sessions = [Path(folder, f"{seed}.xdf") for seed in (0, 1)]
        for seed, path in enumerate(sessions):
            simulate(path, config=config, seed=seed)
        model = train(sessions[0], config)
        for message in replay(sessions[1], model=model):
            if isinstance(message, Trial):
                tally.add(message)
    return model.judgement, tally.correct / tally.scored


def main() -> None:
    """Print a Markdown table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--effects", type=float, nargs="+", default=[0, 0.5, 1, 2])
    parser.add_argument("--people", type=int, default=4)
    parser.add_argument("--config", action="append", default=[])
    args = parser.parse_args()
    logging.disable(logging.WARNING)
    print("| `simulation.effect` | Cross-validated | Second session | Verdicts |\n|---|---|---|---|")
    for effect in args.effects:
        judged, later = zip(*(measure(args.config, effect, one) for one in range(args.people)), strict=True)
        columns = [[one.accuracy for one in judged], later]
        spans = [f"{mean(shares):.0%} ({min(shares):.0%} to {max(shares):.0%})" for shares in columns]
        verdicts = ", ".join(f"{n} {name}" for name, n in Counter(one.verdict for one in judged).items())
        print(f"| {effect:g} | {' | '.join(spans)} | {verdicts} |", flush=True)


if __name__ == "__main__":
    main()
