import sys
from itertools import product

import numpy as np
import pytest

from attnbci.config.task import SoundSettings
from attnbci.errors import UserError
from stimulus.sound.devices import Device, matching
from stimulus.sound.output import SoundOutput, open_sound

WINDOWS = [
    Device(number, name[:31] if api == "MME" else name, api, 2, 48_000)
    for number, (api, name) in enumerate(
        product(
            ("MME", "Windows DirectSound", "Windows WASAPI"),
            ("Speakers (Realtek High Definition Audio)", "Speakers (RME Fireface)"),
        )
    )
]


@pytest.mark.parametrize(
    ("wanted", "numbers"),
    [
        ("fireface", [5, 3, 1]),
        ("Realtek", [4, 2, 0]),
        ("Fireface, MME", [1]),
        (WINDOWS[2].name, [4, 2]),
        (3, [3]),
    ],
)
def test_a_device_that_windows_lists_for_each_host_api_is_one_device(wanted, numbers):
    assert [device.number for device in matching(WINDOWS, wanted)] == numbers


@pytest.mark.parametrize(("wanted", "cause"), [("Speakers", "Several"), ("Focusrite", "no sound device")])
def test_a_name_that_fits_two_devices_or_none_is_refused_with_the_choices(wanted, cause):
    with pytest.raises(UserError, match=cause) as caught:
        matching(WINDOWS, wanted)
    assert '5 ("Speakers (RME Fireface)", Windows WASAPI' in caught.value.remedy


@pytest.fixture
def output(monkeypatch):
    """At 1 kHz, with a delay of 20 ms, and the test in the device's place."""
    monkeypatch.setattr(SoundOutput, "silent", False)
    return SoundOutput(1000, 2, delay_s=0.02)


def played(output, block):
    out = np.ones((600, 2))
    for start in range(0, len(out), block):
        output.fill(out[start : start + block], 10 + start / 1000)
    return out


@pytest.mark.parametrize("block", [1, 64, 600])
def test_a_sound_starts_on_the_sample_that_is_heard_at_its_time(output, block):
    playback = output.play(np.full(100, 0.5), at=10.25)
    assert np.flatnonzero(played(output, block)[:, 1]).tolist() == list(range(230, 330))
    assert playback.onset == pytest.approx(10.25)


def test_a_late_sound_is_whole_and_tells_its_true_onset(output):
    playback = output.play(np.full(100, 0.5), at=9.0)
    assert np.flatnonzero(played(output, 64)[:, 0]).tolist() == list(range(100))
    assert playback.onset == pytest.approx(10.02)


def test_a_sound_that_would_clip_is_turned_down_whole(output):
    output.play(np.array([3.0, -1.5, 0.75]))
    assert played(output, 64)[:3, 0] == pytest.approx([0.99, -0.495, 0.2475])
    assert output.turned_down == 1


def test_sounds_that_overlap_do_not_clip(output):
    output.play(np.full(100, 0.8))
    output.play(np.full(100, 0.8))
    assert 0.8 <= played(output, 64).max() <= 0.99


@pytest.mark.parametrize(
    ("failure", "words"),
    [("ImportError", "not installed"), ("OSError", "PortAudio"), ("Exception", "does not start")],
)
def test_a_sound_library_that_fails_is_an_error_or_silence(tmp_path, monkeypatch, caplog, failure, words):
    (tmp_path / "sounddevice.py").write_text(f"raise {failure}('no server')", encoding="utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "sounddevice", raising=False)
    with pytest.raises(UserError, match=words):
        open_sound(SoundSettings())
    assert open_sound(SoundSettings(), required=False).silent
    assert "Going on without sound" in caplog.text
