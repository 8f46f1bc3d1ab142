import numpy as np
import pytest
from scipy.signal import welch

from attnbci.config.loading import load_config
from attnbci.errors import UserError
from attnbci.recordings.preloaded import load_whole
from attnbci.simulation.participant import Participant
from attnbci.simulation.session import simulate


def participant(background, **values):
    quiet = {"blinks_per_min": 0, "muscle_bursts_per_min": 0}
    return Participant(load_config({"simulation": quiet | values}).simulation, 0, background)


@pytest.fixture
def rest(data):
    return data / "eegmmidb" / "S001R01.edf"


def test_the_real_recording_is_kept_and_then_continued_without_repeating(rest, caplog):
    real, person = load_whole(rest).eeg, participant(rest, alpha_uv=0)
    assert (person.labels, person.rate_hz) == (tuple(real.labels), 160)
    oz = real.labels.index("Oz")
    first = person.advance(55).eeg[:, oz]
    assert np.corrcoef(np.diff(first), np.diff(real.samples[: len(first), oz]))[0, 1] > 0.95
    assert not caplog.records

    person.advance(62)
    later = person.advance(117).eeg[:, oz]
    assert "background ends after 60 s" in caplog.text
    first, later = np.diff(first), np.diff(later)
    assert np.abs(np.correlate(first, later, "full")).max() < 0.2 * first @ first
    np.testing.assert_allclose(*(welch(part, 160, nperseg=32)[1][1:8] for part in (first, later)), rtol=0.3)


def test_a_background_can_be_thinned_and_resampled(rest):
    person = participant(rest, channels=8, rate_hz=250)
    assert person.advance(2).eeg.shape == (500, 12)


def test_the_config_can_name_the_channels_of_a_background(data, tmp_path):
    labels = ["O1", "O2", "P3", "P4", "C3", "C4", "F3", "F4"]
    config = {
        "streams": {"eeg": {"labels": [*labels, "counter"], "drop": ["counter"]}},
        "simulation": {"trials": 2},
    }
    simulate(tmp_path / "a.xdf", config=config, background=data / "xdf" / "unicorn_9ch_no_metadata.xdf")
    assert list(load_whole(tmp_path / "a.xdf").eeg.labels) == labels


def test_a_headband_will_do(data):
    person = participant(next((data / "muse_cueing").glob("*.xdf")))
    assert set(person.labels) == {"TP9", "AF7", "AF8", "TP10"}
    assert np.isfinite(person.advance(5).eeg).all()


@pytest.mark.parametrize(
    ("names", "values", "cause"),
    [
        (["xdf/markers_only.xdf"], {}, "no EEG"),
        (["xdf/openbci_counter_packet_loss.xdf"], {}, "0 channels with 10-5 names"),
        (["eegmmidb/S001R01.edf"] * 2, {}, "given twice"),
        (["eegmmidb/S001R01.edf"], {"channels": 128}, "needs 128"),
        (["eegmmidb/S001R01.edf"], {"slope_change": 1}, "cannot tilt"),
    ],
)
def test_a_background_that_will_not_do_is_refused(data, names, values, cause):
    with pytest.raises(UserError, match=cause):
        participant([data / name for name in names], **values)
