import numpy as np
import pytest

from attnbci.streams.clock import Offsets
from tests.signals import attention, eeg, eeg_info, engine_with, of


def test_burst_stamps_are_smoothed_and_are_no_gaps():
    times, samples = eeg(20)
    late = np.repeat(np.random.default_rng(0).exponential(0.012, len(times) // 10).clip(0, 0.05), 10)
    messages = attention(times + late, samples)
    assert np.diff(times + late).min() < -0.03
    assert all(message.valid for message in messages[25:])
    assert np.diff([message.t for message in messages[100:]]) == pytest.approx(0.02, abs=0.002)
    assert messages[-1].t == pytest.approx(times[-1], abs=0.005)


@pytest.mark.parametrize(("jitter_s", "gap_s"), [(0, 0.04), (0, 3), (0.03, 0.3), (0, -500)])
def test_a_gap_or_a_clock_reset_is_kept_and_spoils_the_window(jitter_s, gap_s):
    times, samples = eeg(8)
    times[1000:] += gap_s
    engine = engine_with()
    late = np.random.default_rng(0).uniform(0, jitter_s, len(times))
    messages = of("attention", engine.push(1, times + late, samples))
    assert [at for at, message in enumerate(messages) if message.reasons == ["gap"]] == list(range(200, 225))
    assert messages[-1].t == pytest.approx(times[-1], abs=0.005)
    assert engine.status(0).streams[0].gaps == 1


@pytest.mark.parametrize("declared_hz", [0, 500, 128])
def test_a_missing_or_wrong_rate_is_measured_and_said(declared_hz):
    times, samples = eeg(12)
    engine = engine_with(eeg_info(rate_hz=declared_hz))
    messages = of("attention", engine.push(1, times, samples))
    assert messages[-1].ali == pytest.approx(attention(times, samples)[-1].ali, abs=0.05)
    assert sum(message.t > 110 for message in messages) == pytest.approx(100, abs=1)
    assert "250" in engine.warnings()[0] and "streams.eeg.rate_hz" in engine.warnings()[0]


def test_a_configured_rate_needs_no_wait():
    config = {"streams": {"eeg": {"rate_hz": 250}}}
    assert attention(*eeg(), eeg_info(rate_hz=0), config) == attention(*eeg())


def test_an_amplifier_whose_crystal_is_off_is_followed():
    times, samples = eeg(60)
    times = 100 + (times - 100) * 1.002
    messages = attention(times, samples)
    assert all(message.valid for message in messages[25:])
    assert messages[-1].t == pytest.approx(times[-1], abs=0.005)


def test_device_delay_and_clock_offset_move_the_time():
    engine = engine_with(config={"streams": {"eeg": {"delay_ms": 40}}})
    assert of("attention", engine.push(1, *eeg(), offset=7))[-1].t == pytest.approx(103.996 + 7 - 0.04)


def test_stamps_that_are_not_numbers_do_no_harm():
    times, samples = eeg()
    times[:20] = times[500:520] = np.nan
    messages = attention(times, samples)
    assert np.isfinite([message.t for message in messages]).all()
    assert messages[-1].ali == attention(*eeg())[-1].ali


def stamped_on_arrival(times, sizes):
    """Each burst is handed over when its last sample has been measured."""
    ends = np.cumsum(np.resize(sizes, len(times)))
    last = np.minimum(ends[np.searchsorted(ends, np.arange(len(times)), "right")] - 1, len(times) - 1)
    return np.maximum.accumulate(times[last] + 0.001) + np.arange(len(times)) % 125 * 1e-7


@pytest.mark.parametrize("declared_hz", [250, 0])
@pytest.mark.parametrize("sizes", [[125], [61], [7, 120, 125, 30, 94], [3, 3, 3, 110]])
def test_samples_that_are_stamped_on_arrival_in_long_bursts_have_no_gaps(sizes, declared_hz):
    times, samples = eeg(30)
    engine = engine_with(eeg_info(rate_hz=declared_hz))
    messages = of("attention", engine.push(1, stamped_on_arrival(times, sizes), samples))
    assert all(message.valid for message in messages[100:])
    assert (np.diff([message.t for message in messages]) > 0).all()
    assert messages[-1].t == pytest.approx(times[-1], abs=0.025)
    assert engine.status(0).streams[0].rate_hz == 250


@pytest.mark.parametrize("lost_s", [0.2, 0.5, 3])
def test_a_loss_between_long_bursts_is_still_a_gap(lost_s):
    times, samples = eeg(20)
    times[2500:] += lost_s
    engine = engine_with()
    messages = of("attention", engine.push(1, stamped_on_arrival(times, [125]), samples))
    assert engine.status(0).streams[0].gaps == 1
    assert messages[650].t == pytest.approx(times[651 * 5 - 1], abs=0.025)


@pytest.mark.parametrize("wild_s", [2e5, 3, 0.5, -0.5, -3, -2e5])
def test_one_wild_stamp_moves_no_time_and_spoils_one_window_at_most(wild_s):
    times, samples = eeg(8)
    usual = attention(times, samples)
    times[1004] += wild_s
    messages = attention(times, samples)
    assert [message.t for message in messages] == pytest.approx([message.t for message in usual], abs=1e-6)
    assert all(message.valid for message in messages[25:200] + messages[226:])


def test_one_wild_offset_is_ignored_and_a_new_clock_is_followed():
    offsets = Offsets()
    assert [offsets.steady(offset) for offset in (5, 5, 900, 5, 5, 70, 70)] == [5, 5, 5, 5, 5, 5, 70]
