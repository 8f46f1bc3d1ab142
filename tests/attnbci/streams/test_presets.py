"""Each amplifier's preset on the channels that the maker's app or recorder gives."""

import pytest

from attnbci import StreamInfo, load_config
from attnbci.alpha.sides import guess_sides
from attnbci.config.loading import presets
from attnbci.streams.channels import lay_out
from attnbci.streams.info import from_xml, parse_xml
from attnbci.streams.roles import assign
from attnbci.streams.units import microvolts
from tests.signals import CAP


def banks(letters, box=""):
    return [f"{letter}{number}{box}" for letter in letters for number in range(1, 33)]


def numbered(stem, count, first=1):
    return [f"{stem}{number}" for number in range(first, first + count)]


EXTRAS = numbered("EX", 8) + numbered("AUX", 16)
BOXES = [label for box in ("_Box1", "_Box2") for label in banks("ABCD", box)]
EPOC = ["AF3", "F7", "F3", "FC5", "T7", "P7", "O1", "O2", "P8", "T8", "FC6", "F4", "F8", "AF4"]
EMOTIV_EDF = ["TIME_STAMP_s", "OR_TIME_STAMP_s", "COUNTER", "INTERPOLATED", *EPOC, "RAW_CQ", "BATTERY"]
EMOTIV_EDF += ["MarkerIndex", "MarkerType", "MarkerValueInt", "CQ_AF3", "FwBufferSize"]
EMOTIV_LSL = ["Timestamp", "Counter", "Interpolate", *EPOC, "HardwareMarker", "Markers"]
NAUTILUS = ["ACC X", "ACC Y", "ACC Z", "Counter", "Link Quality", "Battery Level", "Digital IOs"]
UNICORN = [*numbered("EEG ", 8), "Accelerometer X", "Gyroscope X", "Battery Level", "Counter"]

# The preset, the stream's name (None for a file), its labels; the electrodes, triggers, and one left electrode.
LAYOUTS = [
    ("biosemi", "BioSemi", ["Trig1", *banks("AB"), *EXTRAS], 64, ["Trig1"], None),
    ("biosemi32", "BioSemi", ["Trig1", *banks("A"), *EXTRAS], 32, ["Trig1"], "O1"),
    ("biosemi32", "BioSemi", ["Sync1", "Trig1", *banks("ABCDEFGH"), *EXTRAS], 32, ["Trig1"], "O1"),
    ("biosemi64", "BioSemi", ["Trig1", *banks("AB"), *EXTRAS], 64, ["Trig1"], "PO7"),
    ("biosemi64", "BioSemi", ["Sync1", "Trig1", *banks("ABCDEFGH"), *EXTRAS], 64, ["Trig1"], "PO7"),
    ("biosemi64", "BioSemi", ["Trig1", *BOXES], 64, ["Trig1"], "PO7"),
    ("biosemi64", None, [*banks("AB"), *numbered("EXG", 8), "GSR1", "Erg1", "Resp", "Status"], 64, ["Status"], "PO7"),
    ("biosemi64", None, [*CAP, *numbered("EXG", 8), "Status"], 16, ["Status"], "PO7"),
    ("brainproducts", "BrainAmpSeries-Dev_1", [*CAP, "triggerStream"], 16, ["triggerStream"], "PO7"),
    ("brainproducts", "actiCHamp-17010768", [*CAP, "AUX_1", "Markers", "SampleCounter"], 16, ["Markers"], "PO7"),
    ("brainproducts", "LiveAmpSN-054907-0271", [*CAP, "ACC_X", "DeviceTrigger"], 16, ["DeviceTrigger"], "PO7"),
    ("brainproducts", "BrainVision RDA", [*CAP, "MkIdx"], 16, [], "PO7"),
    ("eego", "EE225-000000-000000_on_LAB", [*CAP, "BIP1", "trigger", "sampleNumber"], 16, ["trigger"], "PO7"),
    ("eego", "eegoSports 000650", numbered("Ch", 32, 0), 32, [], None),
    ("emotiv", "EmotivDataStream-EEG", EMOTIV_LSL, 14, ["HardwareMarker", "Markers"], "O1"),
    ("emotiv", None, EMOTIV_EDF, 14, ["MarkerValueInt"], "O1"),
    ("emotiv", None, ["COUNTER", "INTERPOLATED", *EPOC, "GYROX", "MARKER"], 14, ["MARKER"], "O1"),
    ("gtec", "g.USBamp-1", CAP, 16, [], "PO7"),
    ("gtec", "NB-2016.01.02", [*CAP, *NAUTILUS, "Validation Indicator"], 16, ["Digital IOs"], "PO7"),
    ("muse", "Muse-4F2A", ["TP9", "AF7", "AF8", "TP10", "Right AUX"], 4, [], "TP9"),
    ("openbci", "obci_eeg1", [""] * 16, 16, [], None),
    ("openbci_ultracortex", "obci_eeg1", [""] * 8, 8, [], "O1"),
    ("openbci_ultracortex", None, [*numbered("EEG ", 16), "Accel X"], 16, [], "O1"),
    ("unicorn", "UN-2021.05.36", [""] * 17, 8, [], "PO7"),
    ("unicorn", None, UNICORN, 8, [], "PO7"),
]  # fmt: skip


def stream(name, labels):
    host = "lab" if name else ""
    return StreamInfo(
        name=name or "p01", type="EEG", channels=len(labels), rate_hz=250, labels=tuple(labels), hostname=host
    )


@pytest.mark.parametrize(("preset", "name", "labels", "electrodes", "triggers", "left"), LAYOUTS)
def test_a_preset_finds_its_stream_electrodes_and_triggers(preset, name, labels, electrodes, triggers, left):
    info, config = stream(name, labels), load_config(preset)
    others = [stream("next door", CAP)] if name else []
    assert assign([info, *others], config) == (["eeg"] + [None] * len(others), [])
    layout = lay_out(info, config)
    assert (len(layout.eeg), [layout.labels[at] for at in layout.triggers]) == (electrodes, triggers)
    sides = guess_sides([layout.labels[at] for at in layout.eeg])
    assert left in sides.left if left else not sides.left
    assert not layout.warnings


def test_every_amplifier_has_a_layout():
    amplifiers = {name for name, path in presets().items() if path.parent.name == "amplifiers"}
    assert amplifiers == {layout[0] for layout in LAYOUTS}


def test_biosemis_banks_get_their_places():
    labels = lay_out(stream("BioSemi", banks("AB")), load_config("biosemi64")).labels
    assert [labels[banks("AB").index(name)] for name in ("A25", "A27", "B30", "B32")] == [
        "PO7",
        "O1",
        "PO8",
        "O2",
    ]


def test_a_preset_takes_the_only_eeg_under_any_name_and_says_so():
    info, config = stream("renamed", CAP), load_config("eego")
    assert assign([info], config) == (["eeg"], [])
    assert "streams.eeg.match" in lay_out(info, config).warnings[0]


@pytest.mark.parametrize(("kind", "size_uv"), [("int16", 0.5), ("float32", 1)])
def test_brainamps_raw_counts_have_the_size_that_it_declares(kind, size_uv):
    channel = "<channel><unit>microvolts</unit><scaling_factor>0.500000</scaling_factor></channel>"
    fields = f"<channel_count>1</channel_count><channel_format>{kind}</channel_format>"
    xml = f"<info>{fields}<desc><channels>{channel}</channels></desc></info>"
    assert microvolts(from_xml(parse_xml(xml.encode())).units[0]) == size_uv
