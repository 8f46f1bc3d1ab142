import json
from pathlib import Path

from tests.processes import attnbci
from tests.signals import eeg, eeg_info, write_xdf


def test_with_the_amplifier_off_no_config_is_saved(tmp_path):
    done = attnbci("streams", "--config", "muse", "--wait", "0.1", "--save-config", tmp_path / "lab.yaml")
    assert done.returncode == 2 and "Switch the amplifier on" in done.stderr
    assert not (tmp_path / "lab.yaml").exists()


def test_an_empty_file_does_not_block_the_config(tmp_path):
    (tmp_path / "lab.yaml").touch()
    attnbci(
        "inspect", write_xdf(tmp_path / "a.xdf", (eeg_info(), *eeg())), "--save-config", tmp_path / "lab.yaml"
    )
    assert "unit: uV" in (tmp_path / "lab.yaml").read_text()


def test_inspect_describes_a_model():
    done = attnbci("inspect", Path(__file__).parents[1] / "decoding" / "format-1.model", "--json")
    assert json.loads(done.stdout)["verdict"] == "decodable"
