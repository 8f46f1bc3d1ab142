import pytest
import yaml

from attnbci import StreamInfo, load_config
from attnbci.streams.roles import assign


def stream(name, kind, channels=8, rate_hz=250, **fields):
    return StreamInfo(name=name, type=kind, channels=channels, rate_hz=rate_hz, **fields)


def roles(streams, config=None):
    found, refusals = assign(streams, load_config(config))
    assert not refusals
    return found


@pytest.mark.parametrize("kind", ["EEG", "eeg", "Data", "signal", ""])
def test_eeg_under_any_type(kind):
    assert roles([stream("amp", kind), stream("amp", "ACC", 3)]) == ["eeg", None]


def test_every_role_is_found_and_our_own_output_has_none():
    streams = [
        stream("a", "EEG"),
        stream("b", "Data"),
        stream("c", "EOG", 2),
        stream("d", "Gaze", 2, 0),
        stream("e", "LSL_Marker_Strings", 1, 0, format="string"),
        stream("f", "Marker", 1, 0, format="int32"),
        stream("attnbci", "attnbci", 6, 50),
    ]
    assert roles(streams) == ["eeg", None, "eog", "gaze", "markers", "markers", None]
    assert roles(streams[-1:], {"streams": {"eeg": {"match": {"name": "attnbci"}}}}) == [None]


def test_two_candidates_are_refused_until_the_config_picks_one():
    twins = [stream("Muse", "EEG", hostname="lab-a"), stream("Muse", "EEG", hostname="lab-b")]
    found, (refusal,) = assign(twins, load_config())
    assert found == [None, None]
    assert '"Muse" on lab-a, "Muse" on lab-b' in refusal.cause
    assert "streams.eeg.match, for example {hostname: lab-a}" in refusal.remedy
    assert roles(twins, {"streams": {"eeg": {"match": {"hostname": "LAB-B"}}}}) == [None, "eeg"]


def test_a_name_does_not_make_eeg_of_a_gyroscope():
    streams = [stream("Muse", "GYRO", 3, 52), stream("Muse", "EEG")]
    assert roles(streams, {"streams": {"eeg": {"match": {"name": "Muse"}}}}) == [None, "eeg"]


def test_the_config_can_give_or_withhold_a_role():
    streams = [stream("main", "EEG"), stream("face", "EEG", 4), stream("eyes", "Gaze", 2)]
    config = {"streams": {"eog": {"match": {"name": "face"}}, "gaze": {"enabled": False}}}
    assert roles(streams, config) == ["eeg", "eog", None]


@pytest.mark.parametrize(
    "fields",
    [
        {"channels": 3},
        {"rate_hz": 500.0},
        {"source_id": "b:2"},
        {"id": "7"},
        {"labels": ("Cz",) * 8, "id": "7"},
    ],
)
def test_the_match_that_a_refusal_suggests_picks_one_stream(fields):
    alike = [stream("amp", "EEG", id="6"), stream("amp", "EEG", **fields)]
    (refusal,) = assign(alike, load_config())[1]
    match = yaml.safe_load(refusal.remedy.partition("for example ")[2].rstrip("."))
    assert roles(alike, {"streams": {"eeg": {"match": match}}}).count("eeg") == 1


def test_a_slow_sensor_that_calls_itself_eeg_gives_way():
    assert roles([stream("phone", "EEG", 3, 50), stream("phone", "EEG")]) == [None, "eeg"]


def test_a_match_unlike_a_preset_refuses_the_only_eeg():
    assert roles(
        [stream("next door", "EEG")], ["muse", {"streams": {"eeg": {"match": {"name": "Muse*"}}}}]
    ) == [None]
