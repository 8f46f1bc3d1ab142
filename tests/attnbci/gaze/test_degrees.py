from dataclasses import replace
from itertools import cycle

import numpy as np
import pytest
from gaze import watch

from attnbci import Engine, load_config
from attnbci.errors import UserError
from attnbci.gaze.offline import tracker_degrees
from attnbci.streams.info import from_xml, to_xml
from attnbci.streams.roles import assign
from tests.attnbci.gaze.scenes import SCREEN, during, fixating, normalized, pixels, place, said, tracker

TIMES, DEGREES = fixating(6, 120, looks=[(2, 4, 3, 1)])
LOST = during(TIMES, 4.5, 5.5)[:, None]
PIXELS, SHARES = pixels(DEGREES), normalized(DEGREES)
STRAY = np.where(LOST, 0.1, SHARES)
CAMERA = np.where(LOST, 0.1, 0.5 + DEGREES / (100, 60))


def stream(**settings):
    return {"streams": {"gaze": settings}}


def engine_on(info, config=None):
    engine = Engine(load_config(config))
    engine.add_stream(1, info, "gaze")
    return engine


def assert_read_rightly(messages):
    assert (said(messages, 0.5, 2), said(messages, 2.3, 4)) == ({"none"}, {"right"})
    assert place(messages, 2.3, 4) == pytest.approx((3, 1), abs=0.03)


@pytest.mark.parametrize(
    ("unit", "origin", "samples"),
    [
        ("degrees", "center", DEGREES),
        ("degrees", "top_left", DEGREES * (1, -1) + (20, 12)),
        ("pixels", "top_left", PIXELS),
        ("pixels", "top_left", PIXELS.round().astype("int16")),
        ("pixels", "bottom_left", PIXELS * (1, -1) + (0, 1080)),
        ("pixels", "center", (PIXELS - (960, 540)) * (1, -1)),
        ("normalized", "top_left", SHARES.astype("float32")),
        ("normalized", "bottom_left", SHARES * (1, -1) + (0, 1)),
        ("normalized", "center", (SHARES - 0.5) * (1, -1)),
    ],
)
def test_every_unit_and_origin_gives_the_same_degrees(unit, origin, samples):
    assert_read_rightly(watch(TIMES, samples, tracker("", ""), [SCREEN, stream(unit=unit, origin=origin)]))


def app(name, *channels):
    """A stream as an app declares it, and its samples. Each of `channels` is (labels, types, unit, columns)."""
    rows = [
        (label, kind, unit)
        for labels, kinds, unit, _ in channels
        for label, kind in zip(labels.split(), cycle(kinds.split() or [""]), strict=False)
    ]
    labels, kinds, units = zip(*rows, strict=True)
    samples = np.hstack(
        [values * np.ones((len(TIMES), len(names.split()))) for names, *_, values in channels]
    )
    return replace(tracker(*labels), name=name, kinds=kinds, units=units), samples


def both_eyes(*channels):
    return [(labels.replace("@", side), *rest) for side in ("left", "right") for labels, *rest in channels]


XY = "ScreenX ScreenY"
SCENE = np.where(LOST, np.nan, (800, 600) + DEGREES * (1600 / 103, -1200 / 77))
NEON_EYE = "PupilDiameter EyeballCenterX EyeballCenterY EyeballCenterZ OpticalAxisX OpticalAxisY OpticalAxisZ"
# The labels, types and units are those in each app's source, or for Neon's app in its users' recordings.
APPS = {
    "TobiiPro": (
        "tobii",
        app(
            "Tobii",
            *both_eyes(
                ("@_x @_y", XY, "screencoords", np.where(LOST, np.nan, SHARES)),
                ("@_pupil", "pupilsize", "", 3),
            ),
        ),
    ),
    "older Tobii": (
        "tobii",
        app(
            "Tobii",
            *both_eyes(
                ("Screen_X_@ Screen_Y_@", XY, "", STRAY),
                ("Pupil_X_@ Pupil_Y_@ Diameter_@ Distance_@", "PupilX PupilY Diameter Distance", "", 0.4),
                ("Confidence_@", "Confidence", "", 4 * LOST),
            ),
        ),
    ),
    "TobiiStreamEngine": (
        "tobii",
        (tracker("", "", name="TobiiStreamEngine"), np.where(LOST, np.nan, SHARES)),
    ),
    "Tobii Pro SDK": (
        "tobii",
        app(
            "Tobii",
            *both_eyes(
                ("@_gaze_point_on_display_area_0 @_gaze_point_on_display_area_1", "", "", STRAY),
                ("@_gaze_point_validity", "", "", ~LOST),
            ),
        ),
    ),
    "EyeLink": (
        "eyelink",
        app(
            "EyeLink",
            ("leftEyeX leftEyeY", "eyetracking", "", 0),
            ("rightEyeX rightEyeY", "eyetracking", "", np.where(LOST, -32768, PIXELS)),
            ("leftPupilArea rightPupilArea pixelsPerDegreeX pixelsPerDegreeY", "eyetracking", "", 40),
            ("eyelink_timestamp LSL_timestamp", "eyetracking", "", TIMES[:, None]),
        ),
    ),
    "iViewX": (
        "smi",
        app(
            "iViewX",
            *both_eyes(("Screen_X_@ Screen_Y_@", XY, "pixels", np.where(LOST, 0, PIXELS))),
            ("Diameter_left Diameter_right", "Diameter", "millimeters", 4),
            *both_eyes(
                (
                    "EyePosition_X_@ EyePosition_Y_@ EyePosition_Z_@",
                    "PositionX PositionY PositionZ",
                    "millimeters",
                    30,
                )
            ),
            ("PlaneNumber", "Index", "", 0),
        ),
    ),
    "Gazepoint": (
        "gazepoint",
        app(
            "GazepointEyeTracker",
            ("FPOGX FPOGY", "gaze", "percent", STRAY),
            ("FPOGS FPOGD", "gaze", "seconds", 1),
            ("FPOGID", "gaze", "integer", 7),
            ("FPOGV", "gaze", "boolean", ~LOST),
        ),
    ),
    "Gazepoint with the best point of gaze": (
        "gazepoint",
        app(
            "Gazepoint",
            ("FPOGX FPOGY FPOGV", "gaze", "", 0.5),
            ("BPOGX BPOGY", "gaze", "percent", STRAY),
            ("BPOGV", "gaze", "boolean", ~LOST),
        ),
    ),
    "Pupil Capture": (
        ["pupil", stream(camera_deg=[100, 60])],
        app(
            "pupil_capture",
            ("confidence", "Confidence", "normalized", np.where(LOST, 0.2, 0.95)),
            ("norm_pos_x norm_pos_y", XY, "normalized", CAMERA),
            ("gaze_point_3d_x gaze_point_3d_y gaze_point_3d_z", "DirectionX DirectionY DirectionZ", "mm", 1),
            *(
                (f"{name}_x {name}_y {name}_z", "PositionX PositionY PositionZ", "mm", np.nan)
                for name in ("eye_center0_3d", "eye_center1_3d", "gaze_normal0", "gaze_normal1")
            ),
            ("diameter0_2d diameter1_2d", "Diameter", "pixels", 30),
            ("diameter0_3d diameter1_3d", "Diameter", "mm", 3),
        ),
    ),
    "Neon Companion": (
        "neon",
        app("Neon Companion_Neon Gaze", ("x y", XY, "pixels", SCENE), *[(NEON_EYE, "", "", 1)] * 2),
    ),
    "Pupil Labs' relay": ("neon", app("pupil_labs_Gaze", ("x y", "", "pixels", SCENE))),
    "a lab's own": (
        stream(x=[1, 3], y=[2, 4], unit="normalized", valid="code", valid_values=[0, 1]),
        app("eyes", ("code", "", "", 4 * LOST), ("a b", "", "", STRAY), ("c d", "", "", STRAY)),
    ),
}


@pytest.mark.parametrize("name", APPS)
def test_each_app_is_read_with_its_own_layout_and_its_own_sign_of_a_lost_eye(name):
    preset, (info, samples) = APPS[name]
    engine = engine_on(info, [SCREEN, *(preset if isinstance(preset, list) else [preset])])
    messages = engine.push(1, TIMES, samples)
    assert_read_rightly(messages)
    assert (said(messages, 4.52, 5.55), engine.warnings()) == ({"unknown"}, [])


def test_pupil_captures_stream_for_pupillometry_is_never_taken_for_gaze():
    config, (info, _) = APPS["Pupil Capture"]
    eye_camera = replace(info, name="pupil_capture_pupillometry_only")
    assert assign([eye_camera, info], load_config(config)) == ([None, "gaze"], [])
    with pytest.raises(UserError, match="not gaze"):
        engine_on(eye_camera, config)


@pytest.mark.parametrize("config", [None, SCREEN])
@pytest.mark.parametrize("declared", [{"name": "pupil_labs_Gaze"}, {"coordinates": ("world", "world")}])
def test_a_scene_cameras_pixels_are_not_taken_for_the_screens(declared, config):
    engine = engine_on(from_xml(to_xml(tracker("x", "y", unit="pixels", **declared))), config)
    assert_read_rightly(engine.push(1, TIMES, SCENE))
    assert "preset: neon" in engine.warnings()[0]


@pytest.mark.parametrize(
    ("unit", "config", "samples", "words"),
    [
        ("pixels", {}, (PIXELS - (960, 540)) * (1, -1), "origin: center"),
        ("pixels", "eyelink", (PIXELS - (940, 530)) * (1, -1), "origin: center"),
        ("normalized", {}, (SHARES - 0.5) * (1, -1), "origin: center"),
        ("pixels", stream(origin="center"), PIXELS, "origin to top_left"),
    ],
)
def test_a_wrong_origin_gives_no_direction_but_the_line_to_add(unit, config, samples, words):
    engine = engine_on(tracker("x", "y", unit=unit), [SCREEN, config])
    assert said(engine.push(1, TIMES, samples), 0, 6) == {"unknown"}
    assert words in engine.warnings()[0]
    with pytest.raises(UserError, match=words):
        tracker_degrees(load_config([SCREEN, config]), tracker("x", "y", unit=unit), TIMES, samples)


def test_a_tracker_that_never_shows_the_centre_gets_a_warning():
    engine = engine_on(tracker("x", "y", unit="pixels"), SCREEN)
    engine.push(1, TIMES, PIXELS - (400, 0))
    assert "streams.gaze.camera_deg" in engine.warnings()[0]


def test_one_odd_sample_does_not_settle_the_unit():
    first = TIMES[:, None] == 0
    assert_read_rightly(watch(TIMES, np.where(first, (900, 500), DEGREES), tracker("x", "y")))
    with pytest.raises(UserError, match="not in degrees"):
        watch(TIMES, np.where(first, (3, 4), PIXELS), tracker("x", "y"))


@pytest.mark.parametrize("declared_hz", [0, 60, 1000])
def test_the_rate_comes_from_the_stamps(declared_hz):
    kept = np.random.default_rng(0).random(len(TIMES)) < 0.8
    bursts = np.ceil(TIMES * 30) / 30 - np.random.default_rng(1).uniform(0, 0.03, len(TIMES))
    info = tracker("x", "y", unit="deg", rate_hz=declared_hz)
    assert_read_rightly(watch(TIMES[kept], DEGREES[kept], info))
    assert_read_rightly(watch(bursts, DEGREES, info))
    assert_read_rightly(watch(TIMES[::5], DEGREES[::5], info))


@pytest.mark.parametrize(
    ("info", "config", "words"),
    [
        (tracker("x", "y", unit="pixels"), None, "screen.size_px, screen.size_cm, screen.distance_cm"),
        (tracker("x", "y"), ["tobii", {"screen": {"size_cm": [53, 30]}}], "set screen.distance_cm,"),
        (tracker("confidence", "norm_pos_x", "norm_pos_y"), "pupil", "streams.gaze.camera_deg"),
        (tracker("a", "b", "c"), None, "a, b, c.*\n?.*streams.gaze.x"),
        (tracker("x"), None, "streams.gaze.x"),
        (tracker("x", "y", unit="mm"), None, "streams.gaze.unit"),
        (tracker("x", "y"), stream(x="gx", y="y"), "gx"),
        (tracker("x", "y"), stream(x=0, y=2), "streams.gaze.y"),
        (tracker("x", "y"), stream(x=0, y="x"), "the same channel"),
        (tracker("x", "y"), stream(x=0), "x and y must be given together"),
        (tracker("x", "y", "v", "w"), stream(valid=["v", "w"]), "streams.gaze.valid names 2"),
        (tracker("x", "y"), stream(unit="inches"), "pixels"),
        (tracker("x", "y"), stream(origin="top"), "top_left"),
        (replace(tracker("x", "y"), format="string"), None, "text"),
        (tracker("x", "y"), {"screen": {"distance_cm": 0.7}}, "distance_cm is in centimetres"),
        (tracker("x", "y"), {"screen": {"size_cm": [0.53, 0.3]}}, "size_cm is in centimetres"),
        (tracker("x", "y"), {"screen": {"size_px": [0, 1080]}}, "size_px"),
        (tracker("x", "y"), {"gaze": {"threshold_deg": -1}}, "threshold_deg"),
        (tracker("x", "y"), {"gaze": {"threshold_deg": float("inf")}}, "threshold_deg"),
        (tracker("x", "y"), {"eog": {"horizontal": ["A", "A"]}}, r"\[right, left\]"),
        (tracker("x", "y"), {"eog": {"uv_per_deg": [0, 16]}}, "uv_per_deg"),
    ],
)
def test_what_cannot_be_read_is_refused_with_the_key_to_set(info, config, words):
    with pytest.raises(UserError, match=words):
        engine_on(info, config)


def test_pixels_without_a_unit_are_refused():
    with pytest.raises(UserError, match=r"(?s)not in degrees.*screen\.distance_cm"):
        watch(TIMES, np.where(TIMES[:, None] < 1, -32768, PIXELS), tracker("x", "y"))
    with pytest.raises(UserError, match="not in degrees"):
        tracker_degrees(load_config(), tracker("x", "y"), TIMES, PIXELS)


@pytest.mark.parametrize("config", [None, ["smi", SCREEN]])
@pytest.mark.parametrize("first", [0, (0.95, 0.5)])
def test_numbers_from_0_to_1_are_not_taken_for_still_eyes_in_another_unit(config, first):
    engine = engine_on(tracker("x", "y"), config)
    assert said(engine.push(1, TIMES, np.where(TIMES[:, None] < 0.4, first, SHARES)), 2, 6) == {"unknown"}
    (warning,) = engine.warnings()
    assert "streams.gaze.unit" in warning


def test_degrees_without_a_unit_are_read_with_a_warning():
    engine = engine_on(tracker("x", "y"))
    assert_read_rightly(engine.push(1, TIMES, DEGREES))
    assert "is read as degrees" in engine.warnings()[0]
