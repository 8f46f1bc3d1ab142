import re

import gaze_signals as signals
import numpy as np
import pytest
from gaze import eog_info, named_correctly, only, watch
from gaze_electrodes import eeglab, motor_runs, motor_task, openeog, simulated_looks
from gaze_signals import DIRECTIONS
from scipy.signal import butter, lfilter

from attnbci import Engine, load_config
from attnbci.errors import UserError
from attnbci.gaze.eog.montage import eog_montage
from attnbci.gaze.eog.wiring import Wiring
from attnbci.gaze.offline import guided_scale
from attnbci.messages import Gaze, Saccade, Trial
from tests.attnbci.gaze.scenes import during, fixating, place, said
from tests.signals import CAP, eeg, eeg_info, engine_with


def eog(seconds, looks=(), blinks=(), rate_hz=250):
    """With large offsets, drift and mains."""
    times, degrees = fixating(seconds, rate_hz, looks=looks)
    lids = sum((np.sin(np.pi * np.clip((times - t) / 0.3, 0, 1)) ** 2 for t in blinks), 0 * times)
    return times, signals.eog_uv(signals.Session(times, degrees, lids, []), seed=0)


def test_frontal_eeg_flags_real_looks_to_the_target_and_leaves_most_of_the_feedback(data):
    people = [motor_task(motor_runs(person, [3, 4])) for person in (2, 3, 8)]
    toward, away, other = (sum(flags[name] for _, flags in people) for name in ("toward", "away", "other"))
    assert np.median([paused.by_eyes for paused, _ in people]) < 0.4
    assert toward + away > 0.2 * (toward + away + other)
    assert toward > 0.85 * (toward + away)


def test_a_person_who_fixates_is_seldom_paused_and_the_blinks_are_found(data):
    paused, blinks, found, others = eeglab(data)
    assert paused.by_eyes < 0.15
    assert found >= blinks - 1 > 10
    assert others <= 5  # the file is made of joined epochs, and a step at a join begins like a blink


def test_real_saccades_are_found_behind_a_high_pass_filter(data):
    named, found = openeog(data, 3, [0, 2])
    assert min(named, found) > 0.85


def test_a_look_of_three_degrees_pauses_the_feedback():
    looking, fixating = simulated_looks(20, looks=12)
    assert looking > 0.85 > 0.2 > fixating


@pytest.mark.parametrize(("shift_deg", "share"), [(0, 0.9), (4, 0.95)])
def test_trials_are_named_from_a_drifting_eog(shift_deg, share):
    assert named_correctly(3, shift_deg, "eog", 2) >= share


def test_trials_are_named_behind_a_high_pass_filter():
    eyes = signals.session(4, 5, seconds=200)
    samples = signals.eog_uv(eyes, 4)
    filtered = lfilter(*butter(1, 0.1, "high", fs=250), samples - samples[0], axis=0)
    trials = only(Trial, watch(eyes.times, filtered, eog_info(250), cues=eyes.cues))
    assert np.mean([trial.gaze_bias == trial.cue for trial in trials]) > 0.85


@pytest.mark.parametrize("hz", [0.1, 0.3])
def test_a_high_pass_filter_is_measured_and_undone(hz):
    times, samples = eog(40, [(t, t + 3, 6, 0) for t in (5, 11, 17, 23, 33)])
    filtered = lfilter(*butter(1, hz, "high", fs=250), samples - samples[0], axis=0)
    messages = watch(times, filtered, eog_info(250), cues=[(32.5, "right")])
    assert (said(messages, 27, 33), said(messages, 33.3, 36), said(messages, 36.5, 40)) == (
        {"none"},
        {"right"},
        {"none"},
    )
    assert place(messages, 37, 38)[0] == pytest.approx(0, abs=0.7)


def test_blinks_that_leak_into_the_horizontal_signal_are_taken_out():
    times, samples = eog(30, [(22, 26, -3, 0)], blinks=[3, 5, 7, 9, 11, 15, 23])
    samples[:, 0] += 0.5 * samples[:, 1]
    filtered = lfilter(*butter(1, 0.1, "high", fs=250), samples - samples[0], axis=0)
    messages = watch(times, filtered, eog_info(250))
    assert (said(messages, 12, 22), said(messages, 23.8, 26)) == ({"none", "unknown"}, {"left"})


@pytest.mark.parametrize(
    ("noise_uv", "flags", "words"), [(150, {"none"}, "is noisy"), (2000, {"unknown"}, "too noisy")]
)
def test_a_noisy_eog_gets_one_warning_that_stays_and_no_flickering_flag(noise_uv, flags, words):
    times, samples = eog(40)
    samples[:, 0] += np.random.default_rng(0).normal(0, noise_uv, len(times))
    engine, messages, warnings = Engine(), [], set()
    engine.add_stream(1, eog_info(250), "eog")
    for second in range(40):
        messages += engine.push(
            1, times[during(times, second, second + 1)], samples[during(times, second, second + 1)]
        )
        if second > 12:
            warnings.add(tuple(text for text in engine.warnings() if "The EOG" in text))
    assert [[words in text for text in texts] for texts in warnings] == [[True]], warnings
    assert np.mean([one.gaze_bias in flags for one in only(Gaze, messages) if one.t > 2]) > 0.9


@pytest.mark.parametrize(
    ("sign", "config", "late", "words"),
    [
        ((1, 1), None, "right", None),
        ((-1, 1), None, "right", "now read reversed.*uv_per_deg: \\[-16, 16\\]"),
        ((1, -1), None, "right", "blinks point down.*uv_per_deg: \\[16, -16\\]"),
        ((-1, 1), {"eog": {"uv_per_deg": [-16, 16]}}, "right", None),
        ((-1, 1), {"eog": {"uv_per_deg": [20, 16]}}, "left", "frontal EEG. To correct.*\\[-20, 16\\]"),
    ],
)
def test_eog_that_is_wired_the_other_way_round_is_noticed(sign, config, late, words):
    looks = [(t, t + 1, 8, 0) for t in (3, 6, 9, 14)]
    times, samples = eog(16, looks, blinks=[2.2, 5, 8, 11])
    scalp = eeg(16, start=0)[1]
    scalp[:, CAP.index("F8")] += 9 * fixating(16, 250, looks=looks)[1][:, 0]
    engine = engine_with(eeg_info((*CAP, "HEOG", "VEOG")), config)
    messages = engine.push(1, times, np.hstack([scalp, samples * sign]))
    assert (said(messages, 12, 14), said(messages, 14.3, 15)) == ({"none"}, {late})
    wiring = [warning for warning in engine.warnings() if "other way round" in warning]
    assert [bool(re.search(words, warning)) for warning in wiring] == [True] * bool(words)


def test_frontal_eeg_that_shows_no_saccade_never_turns_the_eog_round():
    for seed in range(20):
        wiring = Wiring(0.04, may_reverse=True)
        for noise in np.random.default_rng(seed).standard_normal(1000).tolist():
            wiring.vote(noise)
            assert not wiring.is_reversed


@pytest.mark.parametrize("name", DIRECTIONS)
def test_a_look_and_its_saccades_show_in_the_eog(name):
    x, y = np.multiply(5, DIRECTIONS[name])
    messages = watch(*eog(14, [(8, 11, x, y)]), eog_info(250))
    assert [said(messages, *span) for span in ((2, 8), (8.7, 11), (11.6, 14))] == [{"none"}, {name}, {"none"}]
    assert place(messages, 8.7, 10) == pytest.approx((x, y), abs=0.7)
    found = np.array([(one.t, one.amplitude_deg) for one in only(Saccade, messages)])
    assert found[:, 0] == pytest.approx([8, 11], abs=0.03)
    assert found[:, 1] == pytest.approx([5, 5], abs=0.5)


def test_a_blink_is_neither_a_look_up_nor_a_saccade():
    messages = watch(*eog(14, blinks=[6, 6.6, 9.5]), eog_info(250), cues=[(8.5, "up")])
    assert said(messages, 2, 14) == {"none", "unknown"}
    assert True in said(messages, 6, 6.5, "blink")
    assert [one.gaze_bias for one in only(Trial, messages)] == ["none"]
    assert not only(Saccade, messages)


def test_the_eog_holds_a_look_for_a_while_and_the_way_back_is_no_new_look():
    messages = watch(*eog(30, [(8, 24, 6, 0)]), eog_info(250))
    assert (said(messages, 8.3, 17.5), said(messages, 19, 30)) == ({"right"}, {"none"})


def test_drift_that_begins_during_a_look_neither_ends_it_nor_outlasts_it():
    times, samples = eog(20, [(8, 14, 5, 0)])
    samples[:, 0] -= 15 * np.clip(times - 8, 0, 6)
    messages = watch(times, samples, eog_info(250))
    assert (said(messages, 8.3, 14), said(messages, 14.5, 20)) == ({"right"}, {"none"})


def test_a_dip_in_the_noise_does_not_end_a_look():
    times, samples = eog(14, [(8, 20, 3, 0)])
    samples[:, 0] -= 32 * np.exp(-(((times - 10) / 0.2) ** 2))
    assert said(watch(times, samples, eog_info(250)), 10.6, 14) == {"right"}


def test_a_lost_packet_does_not_end_a_look():
    times, samples = eog(12, [(8, 20, -5, 0)])
    samples[during(times, 9, 9.05)] = np.nan
    messages = watch(times, samples, eog_info(250))
    assert (said(messages, 9.04, 9.1), said(messages, 9.7, 12)) == ({"unknown"}, {"left"})


@pytest.mark.parametrize(
    ("labels", "config", "columns"),
    [
        (("HEOG", "VEOG"), None, [(0,), (1,)]),
        (("EOG-L", "EOG-R", "VEOG_up", "VEOG_down"), None, [(1, 0), (2, 3)]),
        (("LO1", "LO2", "IO1", "SO1"), None, [(1, 0), (3, 2)]),
        (
            ("EXG1", "EXG2", "EXG3"),
            {"eog": {"horizontal": ["EXG2", "EXG1"], "vertical": "EXG3"}},
            [(1, 0), (2,)],
        ),
    ],
)
def test_eog_channels_are_found_by_label_or_by_the_config(labels, config, columns):
    assert [axis.columns for axis in eog_montage(load_config(config), labels).axes] == columns


def with_eeg(labels, extra, config=None):
    """A look to the left from 8 s, which F7 and F8 see too. `extra` makes the other columns from the EOG."""
    times, samples = eog(12, [(8, 20, -6, 0)])
    scalp = eeg(12, start=0)[1]
    scalp[:, CAP.index("F7")] += 54 * (times > 8)
    engine = engine_with(eeg_info(CAP + labels), config)
    return engine, engine.push(1, times, np.hstack([scalp, extra(times[:, None], samples)]))


def test_a_pair_of_electrodes_in_the_eeg_stream_is_scaled_by_the_config():
    config = {"eog": {"horizontal": ["EXG2", "EXG1"], "vertical": ["EXG3"], "uv_per_deg": [32, 16]}}
    _, messages = with_eeg(("EXG1", "EXG2", "EXG3"), lambda _, uv: uv[:, [0, 0, 1]] * (-0.5, 0.5, 1), config)
    assert (said(messages, 8.3, 12), said(messages, 2, 12, "source")) == ({"left"}, {"eog"})
    assert place(messages, 8.3, 10) == pytest.approx((-3, 0), abs=0.5)


def test_frontal_eeg_takes_over_from_a_flat_eog():
    engine, messages = with_eeg(("HEOG", "VEOG"), lambda t, uv: uv * (t < 4))
    assert (said(messages, 2, 4, "source"), said(messages, 6, 12, "source")) == ({"eog"}, {"frontal"})
    assert said(messages, 8.3, 12) == {"left"}
    assert any("The EOG at HEOG and VEOG is flat" in warning for warning in engine.warnings())


@pytest.mark.parametrize(
    ("config", "words"),
    [(None, "do not say where they are"), ({"eog": {"horizontal": "EOG9"}}, "no stream has")],
)
def test_eog_that_is_not_used_is_not_passed_over_in_silence(config, words):
    engine, messages = with_eeg(("EOG1", "EOG2"), lambda _, uv: uv, config)
    assert said(messages, 2, 12, "source") == {"frontal"}
    assert any(words in warning for warning in engine.warnings())


def test_half_a_pair_is_refused():
    with pytest.raises(UserError, match="EXG9"):
        engine_with(eeg_info((*CAP, "EXG1")), {"eog": {"horizontal": ["EXG9", "EXG1"]}})


def test_without_any_source_gaze_is_unknown():
    messages = engine_with(eeg_info(CAP[4:])).push(1, *eeg(3, CAP[4:], start=0))
    assert (said(messages, 0, 3), said(messages, 0, 3, "source")) == ({"unknown"}, {None})


def test_guided_saccades_give_the_scale_its_sign_or_nothing():
    dots = [(8, 0), (-8, 0), (0, 0), (0, 8), (0, -8), (0, 0)] * 2
    guides = [(t, *dot) for t, dot in enumerate(dots, 1)]
    times, samples = eog(14, [(t + 0.2, t + 1.2, x, y) for t, x, y in guides if x or y], blinks=[4.5])
    assert guided_scale(times, samples * (1, -0.5), guides) == pytest.approx((16, -8), rel=0.1)
    assert guided_scale(times, np.random.default_rng(0).normal(0, 20, samples.shape), guides) == (None, None)
