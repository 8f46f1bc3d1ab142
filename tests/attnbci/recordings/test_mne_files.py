import mne
import numpy as np
import pytest

import attnbci
from attnbci import UserError
from attnbci.recordings.preloaded import load_whole
from tests.signals import CAP, CUES, attention, eeg, of

MOTOR = {
    "trials": {
        "window_s": [0.5, 3.5],
        "events": {"T1": {"label": "left", "angle_deg": 270}, "T2": {"label": "right", "angle_deg": 90}},
    }
}


def raw(first_samp=0):
    trigger = np.zeros(2000)
    trigger[1000:1010] = 2
    info = mne.create_info([*CAP, "STI"], 250, ["eeg"] * len(CAP) + ["stim"])
    made = mne.io.RawArray(np.vstack([eeg(8)[1].T * 1e-6, trigger]), info, first_samp, verbose="error")
    return made.set_annotations(mne.Annotations([1.0], [0], ["1"]))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("suffix", [".edf", ".bdf", ".vhdr", ".set", "_raw.fif"])
def test_every_format_gives_the_same_alpha_and_cue(tmp_path, suffix):
    path = tmp_path / f"a{suffix}"
    if suffix == "_raw.fif":
        raw(first_samp=777).save(path)
    else:
        raw().pick("eeg").export(path)
    messages = list(attnbci.replay(path, config=CUES))
    expected = attention(*eeg(8, start=0))[-1]
    last = of("attention", messages)[-1]
    assert (last.t, last.alpha_left) == pytest.approx((expected.t, expected.alpha_left), rel=1e-3)
    cues = [(pytest.approx(1.0), "left"), (pytest.approx(4.0), "right")][: 1 + (suffix == "_raw.fif")]
    assert [(trial.t, trial.cue) for trial in of("trial", messages)] == cues
    whole = load_whole(path, CUES)
    assert [(cue.t, cue.label) for cue in whole.cues] == cues
    assert whole.eeg.samples == pytest.approx(eeg(8)[1], abs=0.01)
    assert whole.eeg.times == pytest.approx(eeg(8, start=0)[0], abs=1e-6)


@pytest.mark.parametrize("suffix", [".edf", ".bdf", ".vhdr", ".set", ".fif", ".xdf", ".txt"])
def test_a_file_that_is_something_else_is_refused(tmp_path, suffix):
    (tmp_path / f"a{suffix}").write_text("participant 7 was late\n" * 40)
    with pytest.raises(UserError, match=f"a{suffix}"):
        attnbci.replay(tmp_path / f"a{suffix}")


def test_a_cut_off_edf_gives_its_start_and_a_warning(data, tmp_path):
    content = (data / "eegmmidb" / "S001R01.edf").read_bytes()
    (tmp_path / "cut.edf").write_bytes(content[: len(content) // 2])
    messages = list(attnbci.replay(tmp_path / "cut.edf"))
    whole = of("attention", attnbci.replay(data / "eegmmidb" / "S001R01.edf"))
    assert len(cut := of("attention", messages)) > 1400
    assert cut == whole[: len(cut)]
    assert any("truncated" in warning for warning in of("status", messages)[0].warnings)


def test_closing_the_eyes_raises_real_alpha(data):
    def power(run):
        messages = of("attention", attnbci.replay(data / "eegmmidb" / f"S001R0{run}.edf"))
        return np.mean([m.alpha_left + m.alpha_right for m in messages if m.valid])

    assert power(2) > 4 * power(1)


def test_real_eeg_gives_its_trials_and_attention_at_50_hz(data):
    messages = list(attnbci.replay(data / "eegmmidb" / "S001R12.edf", config=MOTOR))
    assert len(of("trial", messages)) == 15
    assert len(of("attention", messages)) == 125 * 50
    assert np.mean([m.valid for m in of("attention", messages)]) > 0.9
    assert len(of("status", messages)) == 125
