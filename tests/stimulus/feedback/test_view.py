import os
import subprocess
import sys
from itertools import combinations

import numpy as np
import pytest
from PIL import Image

from stimulus.feedback.reminder import SIGNS
from tests.desktop import virtual_screen

DRAW = """
import sys
from PIL import ImageGrab
from attnbci import load_config
from stimulus.feedback.reminder import SIGNS
from stimulus.feedback.view import View
from stimulus.window import open_window

window = open_window(load_config({"screen": {"size_cm": [16, 12], "distance_cm": 57.3}}))
for style in ("grating", "gauge", "sound"):
    view = View(window, load_config({"feedback": {"display": {"style": style}}}).feedback.display)
    for name, level in {"low": (0.1, 0, 1), "paused": (0.5, 0, 0), "high": (0.9, 1, 1)}.items():
        view.level.value, view.level.reward, view.level.presence = level
        view.show()
        view.show()
        ImageGrab.grab().save(f"{sys.argv[1]}/{style}-{name}.png")
view = View(window, load_config().feedback.display)
view.level.value = 0.9
for sign in range(SIGNS):
    view.remind(sign)
    view.show()
    ImageGrab.grab().save(f"{sys.argv[1]}/sign-{sign}.png")
window.close()
"""
PX_PER_DEG = 40


@pytest.fixture(scope="module")
def shot(tmp_path_factory):
    folder = tmp_path_factory.mktemp("views")
    with virtual_screen(640, 480) as screen:
        subprocess.run(
            [sys.executable, "-c", DRAW, folder], env=os.environ | screen.env, check=True, timeout=240
        )
    return lambda name: np.asarray(Image.open(folder / f"{name}.png").convert("RGB")).astype(int)


def test_each_style_shows_the_value_and_gives_the_eyes_nowhere_to_go(shot):
    for name, value in {"low": 0.1, "paused": 0.5, "high": 0.9}.items():
        grating, gauge = (shot(f"{style}-{name}")[..., 0] for style in ("grating", "gauge"))
        assert np.ptp(grating[240, 335:375]) / 255 == pytest.approx(value, abs=0.04)
        assert grating[160:320, 240:400].mean() == pytest.approx(127, rel=0.04)  # brightness hardly moves
        edge_px = np.flatnonzero(gauge[240] > 180).max() - 320
        assert edge_px / PX_PER_DEG == pytest.approx(0.24 + 1.76 * value, abs=0.08)
        for picture in (grating, gauge):
            rows, columns = np.nonzero(abs(picture - 127.5) > 4)
            centre = np.array([rows.mean() - 239.5, columns.mean() - 319.5])
            assert abs(centre).max() < 0.05 * PX_PER_DEG
            assert np.ptp(columns) <= 4.1 * PX_PER_DEG

    white, grey, green = (shot(f"grating-{name}")[240, 320] for name in ("low", "paused", "high"))
    assert white.min() == 255
    assert abs(grey - 127).max() <= 1
    assert green[1] > 200 > 50 > green[0]
    assert (shot("sound-low") == shot("sound-high")).all()


def test_the_signs_of_the_targets_differ_but_are_equally_dark_and_the_same_on_both_sides(shot):
    signs = [shot(f"sign-{sign}")[220:260, 300:340, 0] for sign in range(SIGNS)]
    for sign in signs:
        assert np.abs(sign - sign[:, ::-1]).mean() < 1.5
        assert sign.mean() == pytest.approx(signs[0].mean(), rel=0.03)
    assert all((np.abs(one - other) > 60).sum() > 40 for one, other in combinations(signs, 2))
