import ast
from pathlib import Path

import pytest

import stimulus
from attnbci import UserError
from stimulus.texts import Texts, save_texts


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_replaces_its_texts_and_the_operator_hears_which_stay_english(tmp_path, encoding, caplog):
    (path := tmp_path / "de.yaml").write_text(
        "block_done: Block {block} von {blocks}.\\nSchön!\r\nwait: no", encoding
    )
    texts = Texts(str(path))
    assert (texts("block_done", block=1, blocks=3), texts("wait")) == ("Block 1 von 3.\nSchön!", "no")
    assert texts("correct") == "Correct"
    texts.warn_of_gaps("dichotic")
    assert "dichotic_picture_1" in caplog.text
    assert "posner" not in caplog.text


def test_the_saved_file_is_complete_and_never_replaces_a_translation(tmp_path, caplog):
    save_texts(path := tmp_path / "texts.yaml")
    Texts(str(path)).warn_of_gaps("feedback")
    assert not caplog.text
    with pytest.raises(UserError, match="exists"):
        save_texts(path)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("corect: Richtig", "Did you mean correct"),
        ("score: '{prozent}%'", "can use {percent}"),
        ("wait: a\nwait: b", "line 2: wait is given twice"),
        ("wait: [a, b]", "not a name with a text"),
        ("", "holds no texts"),
    ],
)
def test_a_mistake_is_found_when_the_file_is_read(tmp_path, text, cause):
    (path := tmp_path / "de.yaml").write_text(text, "utf-8")
    with pytest.raises(UserError, match=cause):
        Texts(str(path))


def test_no_words_reach_the_participants_screen_except_through_the_texts():
    root, calls = Path(stimulus.__file__).parents[1], 0
    for path in (*root.glob("stimulus/**/*.py"), *root.glob("calibration/procedure/*.py")):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Call) and getattr(node.func, "attr", "") in ("say", "tell"):
                calls += 1
                typed = [part.value for part in ast.walk(node) if isinstance(part, ast.Constant)]
                assert not [text for text in typed if " " in str(text).strip()], f"{path}:{node.lineno}"
    assert calls > 10
