"""What the procedure concludes from the rest, the guided saccades and the eyes during a trial."""

from dataclasses import replace

import pytest

from attnbci.config.loading import load_config
from attnbci.messages import Gaze, Spectrum
from attnbci.recordings.preloaded import load_whole
from calibration.procedure.rest import alpha_peak, band_around
from calibration.procedure.saccades import EyeCheck, measure
from calibration.procedure.watch import fixation_broken
from tests.calibration.procedure.calibrating import write_config
from tests.processes import attnbci


@pytest.mark.parametrize(
    ("peaks_hz", "expected"),
    [([9.5, 9.6, 9.7, None], 9.6), ([8, 10, 13], None), ([10, None, None], None), ([], None)],
)
def test_the_alpha_peak_must_show_in_most_spectra(peaks_hz, expected):
    assert alpha_peak([Spectrum(t=0, alpha={}, peak_hz=peak) for peak in peaks_hz]) == expected


def test_the_band_widens_toward_a_peak_near_its_edge():
    assert [band_around(peak, (8, 14)) for peak in (8.4, 11, 13)] == [(6.5, 14), (8, 14), (8, 15)]


@pytest.mark.parametrize(
    ("x_deg", "source", "expected"),
    [
        ([0] * 20 + [2] * 10, "tracker", True),
        ([0] * 20 + [2] * 3 + [0] * 7, "tracker", False),
        ([0] * 20 + [2] * 10, "eog", False),
        ([0] * 10 + [None] * 20, "tracker", None),
        ([5] * 30, "frontal", None),
        ([], "tracker", None),
    ],
)
def test_fixation_is_broken_by_a_stay_in_real_degrees_and_unknown_if_unseen(x_deg, source, expected):
    gaze = [Gaze(t=at / 50, source=source, x_deg=x, y_deg=0) for at, x in enumerate(x_deg)]
    assert fixation_broken(gaze, 1.5, {"tracker": (1, 1), "eog": (0.5, 0.5)}) is expected


@pytest.fixture(scope="module")
def guided(tmp_path_factory):
    folder = tmp_path_factory.mktemp("guided")
    write_config(folder, {"trials": 2})
    assert attnbci("simulate", "s.xdf", "--config", "lab.yaml", cwd=folder).returncode == 0
    whole = load_whole(folder / "s.xdf")
    marks = [marker for marker in whole.markers if marker.fields["event"] == "guide"]
    return whole, [(mark.t, mark.fields["x_deg"], mark.fields["y_deg"]) for mark in marks]


@pytest.mark.parametrize(
    ("across", "upward", "problem"),
    [(1, 1, None), (1, -1, "vertical axis is reversed"), (0.5, 1, "horizontal eye movements 2 times")],
)
def test_a_tracker_that_disagrees_with_the_dot_is_named(guided, across, upward, problem):
    whole, guides = guided
    check = measure(whole, [(t, across * x, upward * y) for t, x, y in guides])
    assert check.tracker_gain == pytest.approx((1 / across, 1 / upward), rel=0.1)
    assert [problem in text for text in check.problems] == ([True] if problem else [])


def test_an_eog_that_barely_moves_gives_no_scale(guided):
    whole, guides = guided
    check = measure(replace(whole, gaze=None), [(t, 100 * x, y) for t, x, y in guides])
    assert check.eog_scale(whole.config) == (whole.config.eog.uv_per_deg[0], check.eog_uv_per_deg[1])
    assert ["horizontal EOG does not follow" in text for text in check.problems] == [True]


@pytest.mark.parametrize(
    ("check", "expected"),
    [
        (EyeCheck(), {"tracker": (1, 1), "eog": (1, 1)}),
        (EyeCheck((20, None), (0.5, -1)), {"tracker": (2, -1), "eog": (0.5, 0)}),
        (EyeCheck((None, 10), (0.0002, 1)), {}),
    ],
)
def test_a_source_that_did_not_follow_the_dot_does_not_judge_fixation(check, expected):
    assert check.corrections(load_config({"eog": {"uv_per_deg": [10, 10]}})) == expected
