import psychopy
import pytest
from psychopy import visual
from psychopy.experiment.utils import CodeGenerationException

from psychopy_confla import ConflaError
from psychopy_confla.cli.main import main
from psychopy_confla.text.textbox import textbox_layout
from tests.support.builder import compile_experiment, new_experiment
from tests.support.pixels import text_box


def test_an_older_psychopy_is_refused_in_scripts_builder_and_doctor(
    win, monkeypatch, tmp_path, capsys
):
    box, exp = text_box(win, "words"), new_experiment()
    monkeypatch.setattr(psychopy, "__version__", "2024.1.5")
    message = "This is PsychoPy 2024.1.5, and psychopy-confla needs 2024.2"
    with pytest.raises(ConflaError, match=message):
        textbox_layout(box)
    with pytest.raises(CodeGenerationException, match=message):
        compile_experiment(exp, tmp_path)
    assert main(["doctor"]) == 1
    assert message in capsys.readouterr().out


def test_a_textbox_that_is_built_otherwise_is_refused(win, monkeypatch, capsys):
    box = text_box(win, "words")
    monkeypatch.setattr(visual.TextBox2, "_layout", lambda self: None)
    with pytest.raises(ConflaError, match="does not recognise the TextBox2"):
        textbox_layout(box)
    assert main(["doctor"]) == 1
    assert "does not recognise the TextBox2" in capsys.readouterr().out
