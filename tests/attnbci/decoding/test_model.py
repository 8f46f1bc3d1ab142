import io
import json
import pickle
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from attnbci import Engine, StreamInfo, UserError, load_model
from attnbci.config.loading import load_config
from attnbci.decoding.archive import MAX_MODEL_BYTES, pack, unpack
from attnbci.decoding.model import save_model
from tests.attnbci.decoding.models import hand_made_model

STORED = Path(__file__).with_name("format-1.model")
JSON_VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=5), inner, max_size=2),
    max_leaves=5,
)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("models") / "changed.model"


def rewrite(path, header=(), arrays=()):
    """The stored model with some of its content replaced, in a sound zip file."""
    text, own = unpack(STORED)
    path.write_bytes(pack(json.dumps(json.loads(text) | dict(header)).encode(), own | dict(arrays)))
    return path


def saved(model, path):
    save_model(model, path)
    return path.read_bytes()


def decisions(model, louder=None):
    """The valid `attention` messages for two seconds of noise, with 10 Hz on the channels in `louder`."""
    channels, times = model.features.channels, np.arange(256) / 128
    samples = 5 * np.random.default_rng(0).normal(size=(256, len(channels)))
    samples += np.outer(20 * np.sin(2 * np.pi * 10 * times), np.isin(channels, louder or ()))
    engine = Engine(model=model)
    engine.add_stream(
        1, StreamInfo(name="", type="EEG", channels=len(channels), rate_hz=128, labels=channels), "eeg"
    )
    return [
        message
        for message in engine.push(1, times, samples)
        if message.topic == "attention" and message.valid
    ]


def runs_or_is_refused(path):
    try:
        messages = decisions(load_model(path))
    except UserError as error:
        assert error.remedy
        return
    for message in messages:
        assert sum(message.probabilities.values()) == pytest.approx(1)
        assert message.angle_deg is None or 0 <= message.angle_deg < 360


def test_a_model_from_the_first_release_still_opens_and_decides_the_same():
    model = load_model(STORED)
    assert (model.labels, model.judgement.verdict) == (("up", "right", "down", "left"), "decodable")
    assert model.config.trials.window_s == (0.5, 2.0)
    last = decisions(model, ["PO8", "P4", "O2"])[-1]
    assert (last.label, last.probabilities["right"]) == ("right", pytest.approx(0.654, abs=0.01))


@pytest.mark.parametrize("transform", ["power", "log", "tangent"])
def test_saving_what_was_loaded_gives_the_same_bytes(transform, tmp_path):
    config = load_config({"alpha": {"rate_hz": 25}, "trials": {"events": {"1": {"label": "左"}}}})
    save_model(hand_made_model(transform=transform, config=config), tmp_path / "a")
    save_model(load_model(tmp_path / "a"), tmp_path / "b")
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()
    assert load_model(tmp_path / "b").config == config


def test_numpy_opens_a_model_without_pickle():
    with np.load(STORED, allow_pickle=False) as arrays:
        assert np.array_equal(arrays["filters"], load_model(STORED).readout.filters)


@pytest.mark.parametrize(
    ("verdict", "words"), [("chance", "no better than chance"), ("gaze_confounded", "eyes")]
)
def test_a_weak_model_says_so(verdict, words):
    assert words in hand_made_model(verdict=verdict).warning
    assert hand_made_model().warning is None


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    with pytest.raises(UserError, match="There is no model file"):
        load_model(tmp_path / "none")
    with pytest.raises(UserError, match="is not a model file"):
        load_model(tmp_path)


def test_a_later_format_asks_for_an_upgrade(path):
    with pytest.raises(UserError, match=r"format 3.*\nUpgrade"):
        load_model(rewrite(path, {"version": 3, "labels": None}))


def test_pickles_are_refused_unopened(path, tmp_path):
    class Trap:
        def __reduce__(self):
            return Path.touch, (tmp_path / "ran",)

    np.save(npy := io.BytesIO(), np.array([Trap()]))
    with zipfile.ZipFile(rewrite(path), "a") as archive:
        archive.writestr("extra.npy", npy.getvalue())
    (tmp_path / "pickled").write_bytes(pickle.dumps(Trap()))
    for file in (path, tmp_path / "pickled"):
        with pytest.raises(UserError, match="damaged"):
            load_model(file)
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("header", "arrays", "words"),
    [
        ({"labels": ["a"] * 4}, {}, "twice"),
        ({"angles_deg": [0]}, {}, "angles"),
        ({"channels": [f"ch{n}" for n in range(1025)]}, {}, "1024"),
        ({"config": {"alpha": {"rate_hz": -1}}}, {}, "rate_hz"),
        ({}, {"bias": np.zeros(3)}, "bias"),
        ({}, {"floor": np.ones((2, 10_000))}, "limit is 16384"),
        ({}, {"covariance": -np.eye(8)}, "not a covariance"),
        ({}, {"covariance": np.full((8, 8), np.nan)}, "not finite"),
    ],
)
def test_content_that_does_not_fit_together_is_refused(path, header, arrays, words):
    with pytest.raises(UserError, match=words):
        load_model(rewrite(path, header, arrays))


def test_a_window_that_would_fill_the_memory_is_refused(path):
    config = load_config({"alpha": {"rate_hz": 1000}, "decoder": {"smoothing_s": 10}})
    save_model(hand_made_model([f"ch{n}" for n in range(64)], "tangent", config=config), path)
    with pytest.raises(UserError, match="its window would hold"):
        load_model(path)


@pytest.mark.parametrize("kind", ["large", "unpacks large", "declares large", "many files", "deep"])
def test_past_the_limits_the_refusal_takes_little_memory(path, kind):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("model.json", '{"x":' + "[" * 10**5 if kind == "deep" else unpack(STORED)[0])
        if kind == "unpacks large":
            archive.writestr("filters.npy", bytes(MAX_MODEL_BYTES + 1))
        if kind == "declares large":
            description = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
            np.lib.format.write_array_header_1_0(npy := io.BytesIO(), description)
            archive.writestr("filters.npy", npy.getvalue())
        for number in range(1000 * (kind == "many files")):
            archive.writestr(str(number), "")
    if kind == "large":
        with path.open("ab") as file:
            file.truncate(MAX_MODEL_BYTES + 1)
    tracemalloc.start()
    try:
        with pytest.raises(UserError, match="damaged"):
            load_model(path)
        assert tracemalloc.get_traced_memory()[1] < 4 * 2**20
    finally:
        tracemalloc.stop()


@settings(max_examples=300)
@given(at=st.floats(0, 1), removed=st.integers(0, 4) | st.just(10**9), added=st.binary(max_size=4))
def test_damaged_bytes_give_a_clear_error_or_the_very_same_model(path, at, removed, added):
    content = STORED.read_bytes()
    start = int(at * len(content))
    path.write_bytes(content[:start] + added + content[start + removed :])
    try:
        model = load_model(path)
    except UserError as error:
        assert str(path) in error.cause
    else:
        assert saved(model, path) == saved(load_model(STORED), path)


@settings(max_examples=200)
@given(data=st.data())
def test_any_header_gives_a_clear_error_or_a_model_that_runs(path, data):
    header = within = json.loads(unpack(STORED)[0])
    while True:
        key = data.draw(st.sampled_from(list(within) if isinstance(within, dict) else range(len(within))))
        if not (isinstance(within[key], dict | list) and within[key] and data.draw(st.booleans())):
            break
        within = within[key]
    within[key] = data.draw(st.floats(0, 100) | JSON_VALUES)
    runs_or_is_refused(rewrite(path, header))


@settings(max_examples=100)
@given(
    data=st.data(), value=st.floats() | st.sampled_from([0.0, 1e29, -1e29, 1e-29]), everywhere=st.booleans()
)
def test_any_numbers_give_a_clear_error_or_a_model_that_runs(path, data, value, everywhere):
    arrays = unpack(STORED)[1]
    array = arrays[data.draw(st.sampled_from(sorted(arrays)))]
    array.flat[slice(None) if everywhere else data.draw(st.integers(0, array.size - 1))] = value
    runs_or_is_refused(rewrite(path, arrays=arrays))
