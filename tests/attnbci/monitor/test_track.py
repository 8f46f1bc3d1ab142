import numpy as np
import pytest

from attnbci import load_config
from attnbci.monitor.track import Track
from tests.signals import eeg_info

ALL = slice(None)
AS_RECORDED = {"low_pass": False, "common_reference": False}
T = np.arange(6000) / 1000


def track_of(samples, labels=("Oz", "Cz", "Pz", "HEOG", "Trigger"), lost=range(0)):
    track = Track("eeg", eeg_info(labels, 1000, units=("mV",) * len(labels)), 1000, load_config(None))
    for start in range(0, len(samples), 75):
        if start not in lost:
            track.add(T[start + 74], samples[start : start + 75] / 1000)
    return track


def waves(alpha_uv, mains_uv):
    samples = np.random.default_rng(0).normal(0, 0.5, (len(T), 5)) + 30_000
    samples[:, 0] += alpha_uv * np.sin(2 * np.pi * 10 * T)
    return samples + mains_uv * np.sin(2 * np.pi * 50 * T)[:, None]


def test_traces_are_in_microvolts_and_the_options_take_mains_away():
    track = track_of(waves(20, 100))
    assert list(zip(track.labels, track.kinds, strict=True))[2:] == [("Pz", "eeg"), ("HEOG", "eog")]
    assert track.end == pytest.approx(T[-1], abs=0.004)
    assert track.traces(ALL, 2, **AS_RECORDED)[1].std() == pytest.approx(100 / 2**0.5, rel=0.02)
    for option in AS_RECORDED:
        oz, cz, *_ = track.traces(ALL, 2, **AS_RECORDED | {option: True})[:, 250:]
        assert oz.std() == pytest.approx(20 / 2**0.5, rel=0.05) and cz.std() < 4
    power = 10 ** (track.spectra(ALL, common_reference=False)[0] / 10)
    assert [power[6:13].sum(), power[46:53].sum()] == pytest.approx([20**2 / 2, 100**2 / 2], rel=0.03)


def test_a_gap_and_missing_numbers_leave_a_blank_and_the_trace_comes_back():
    samples = waves(20, 0)
    samples[1000:1500, 0] = np.nan
    oz, cz, *_ = track_of(samples, lost=range(3000, 4200)).traces(ALL, 6, **AS_RECORDED)
    assert [np.isnan(trace).sum() / 250 for trace in (oz, cz)] == pytest.approx([1.7, 1.2], abs=0.02)
    assert np.nanmax(abs(oz)) < 45 and oz[-250:].std() == pytest.approx(20 / 2**0.5, rel=0.05)
