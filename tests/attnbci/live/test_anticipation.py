import math

import numpy as np
import pytest

from attnbci.live.anticipation import Anticipation


def after(lags_s, frame_s=0.02):
    anticipation = Anticipation(list)
    for frame, lag_s in enumerate(lags_s):
        anticipation.note(frame * frame_s, frame * frame_s + lag_s)
    return anticipation.due()


def test_a_punctual_amplifier_is_expected_although_a_few_chunks_were_late():
    assert after([0.003] * 16 + [0.011, 0.003, 0.009, 0.003]) == pytest.approx(20 * 0.02 + 0.003)


def test_no_time_is_spent_watching_for_what_cannot_be_foreseen_or_comes_all_the_time():
    assert math.isnan(after([0.003] * 5))
    assert math.isnan(after(np.random.default_rng(0).uniform(0, 0.03, 40).tolist()))
    assert math.isnan(after([0.003] * 40, frame_s=0.004))
