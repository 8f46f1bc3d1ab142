"""Designs in which drift alone tells something of the cue."""

import numpy as np
import pytest

from attnbci import load_config
from calibration.analyses.group import combine
from calibration.analyses.preparation.epochs import TRIAL, Epochs, sample_times
from calibration.analyses.preparation.shuffling import shuffles
from calibration.analyses.study import analysis_named

BRIEF = {"permutations": 200, "rate_hz": 5, "splits": 2, "test_splits": 2}
CONFIG = load_config(
    {"analysis": BRIEF | {"generalization": {"rate_hz": 5, "range_hz": [8, 14], "steps": 2}}}
)
ANGLES = np.array([90, 270, 0, 180])


def drifting(classes, seed, blocks=None, effect=0.0):
    """Six sensors whose alpha grows or fades over the session, each at its own pace."""
    rng, times = np.random.default_rng(seed), sample_times((-0.4, 0.6))
    trials = np.zeros(len(classes), TRIAL)
    trials["label"], trials["angle_deg"] = [f"at{angle}" for angle in ANGLES[classes]], ANGLES[classes]
    trials["condition"], trials["block"] = "", "" if blocks is None else blocks
    gains = np.linspace(-1, 1, len(classes))[:, None] * rng.normal(size=6) + effect * np.eye(6)[classes]
    data = np.exp(gains)[..., None] * rng.normal(size=(len(classes), 6, len(times)))
    return Epochs(data.astype(np.float32), tuple("abcdef"), np.zeros((6, 3)), times, trials, (0, 0.6))


def in_blocks(seed, count=2, size=24):
    rng = np.random.default_rng([seed, 1])
    return np.concatenate([2 * (block % 2) + rng.permutation(size) % 2 for block in range(count)])


@pytest.mark.parametrize(
    ("name", "key"), [("decoding", "accuracy"), ("ctf", "slope"), ("generalization", "auc")]
)
def test_a_group_finds_attention_but_not_drift_when_cues_come_in_blocks(name, key):
    def group(effect):
        people = [drifting(in_blocks(seed), seed, effect=effect) for seed in range(12)]
        return combine([analysis_named(name).compute(one, CONFIG, True) for one in people], CONFIG.analysis)[
            key
        ]

    without = group(0)
    assert name != "decoding" or without.values.mean() > without.chance + 0.03
    assert without.p_value > 0.02 > group(1).p_value


def test_shuffles_stay_inside_the_blocks_that_the_markers_name():
    blocks = np.arange(48) // 6
    orders = shuffles(drifting(np.arange(48) % 2, 0, blocks), CONFIG.analysis)
    assert (blocks[orders] == blocks).all()
    assert len(np.unique(orders, axis=0)) == len(orders)


@pytest.mark.parametrize("classes", [np.arange(96) // 12 % 2, in_blocks(0, 24, 8)])
def test_shuffles_keep_the_streaks_of_a_cue(classes):
    dealt = classes[shuffles(drifting(classes, 0), CONFIG.analysis)]
    repeats = (np.diff(dealt) == 0).mean(axis=1)
    assert repeats.min() > repeats[0] - 0.02
    assert np.mean(dealt[1:] == classes) < 0.6
