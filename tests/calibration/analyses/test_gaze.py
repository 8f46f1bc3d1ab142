import numpy as np
import pytest

from tests.calibration.analyses.planted import Session, analyzed, findings


def test_gaze_and_microsaccades_toward_the_cue_are_recovered(planted, tmp_path):
    results, arrays = analyzed(
        "gaze", *planted(trials=48, gaze_deg=0.5, microsaccades_deg=0), tmp_path / "out"
    )
    assert (results["source"], results["direction"]) == ("eye tracker", "toward")
    assert max(results["p_value"], results["tracker_p_value"], results["eog_p_value"]) < 0.05
    assert results["residual_eog_deg"] == pytest.approx(0.5, abs=0.05)
    assert results["microsaccades"]["direction"] == "toward"
    assert results["microsaccades"]["v_test_p_value"] < 0.001
    assert results["microsaccades"]["rate_hz"] == pytest.approx(1 / 0.7, rel=0.25)
    assert arrays["density_contrast.x_deg"][arrays["density_contrast"].max(0).argmax()] == pytest.approx(
        0.5, abs=0.2
    )


def test_gaze_away_from_an_upward_cue_and_microsaccades_too(planted):
    found, _ = findings("gaze", *planted(angles=(0, 180), trials=48, gaze_deg=-0.5, microsaccades_deg=180))
    assert found["direction"] == found["microsaccades"]["direction"] == "away"
    assert found["microsaccades"]["v_test_p_value"] > 0.5


def test_eyes_that_ignore_the_cue_have_no_direction(planted):
    found, _ = findings("gaze", *planted(trials=48, gaze_deg=0, microsaccades_deg=np.nan))
    assert found["direction"] is found["microsaccades"]["direction"] is None


@pytest.mark.parametrize("sign", [1, -1])
def test_an_eog_that_is_wired_the_other_way_round_is_read_by_the_frontal_eeg(tmp_path, sign):
    session = Session(trials=24, gaze_deg=4)
    across = session.samples[:, -2:-1].copy()
    frontal = 0.3 * across * (1, -1) + session.rng.normal(0, 5, (len(across), 2))
    session.samples[:, -2] *= sign
    session.samples, session.labels = np.c_[session.samples, frontal], [*session.labels, "F8", "F7"]
    found, result = findings("gaze", [session.xdf(tmp_path / "p.xdf")], session.config())
    assert found["direction"] == "toward"
    assert any("uv_per_deg: [-16, 16]" in warning for warning in result.warnings) == (sign < 0)


def test_the_eog_alone_gives_degrees_and_the_onset(planted):
    found, result = findings("gaze", *planted(trials=48, gaze_deg=0.8))
    assert (found["source"], found["direction"]) == ("EOG", "toward")
    assert found["toward_cue_deg"] == pytest.approx(0.8, abs=0.05)
    assert found["onset_s"] == pytest.approx(0.3, abs=0.03)
    assert any("Microsaccades need an eye tracker" in warning for warning in result.warnings)
