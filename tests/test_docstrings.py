"""Each public name explains its parameters, and has an example that runs."""

import doctest
import inspect
import re
from pathlib import Path

import pytest

import psychopy_confla
from psychopy_confla import LineTracker, open_source

PUBLIC = [name for name in psychopy_confla.__all__ if name != "__version__"]


def functions_of(value):
    """The function, or the class and its public methods."""
    methods = inspect.getmembers(value, inspect.isroutine) if inspect.isclass(value) else []
    ours = (each for name, each in methods if name[0] != "_" and inspect.getmodule(each))
    return [value] * (value is not psychopy_confla.ConflaError) + list(ours)


@pytest.mark.parametrize("name", PUBLIC)
def test_every_parameter_is_explained(name):
    for function in functions_of(getattr(psychopy_confla, name)):
        words = set(re.findall(r"\w+", inspect.getdoc(function) or ""))
        assert words, function
        assert set(inspect.signature(function).parameters) - {"self"} <= words, function


@pytest.mark.parametrize("name", PUBLIC)
def test_the_examples_run(name, win, tmp_path, monkeypatch):
    from psychopy import core, visual

    from tests.support.displays import TEXT
    from tests.support.pixels import MONO, text_box

    monkeypatch.chdir(tmp_path)
    textbox = text_box(win, TEXT, font=MONO, size=(1100, 600))
    given = {"win": win, "textbox": textbox, "core": core, "visual": visual, "Path": Path}
    reader = given["reader"] = LineTracker(win, textbox, open_source("simulated", win))
    value = getattr(psychopy_confla, name)
    own, *others = doctest.DocTestFinder().find(value, globs=vars(psychopy_confla) | given)
    results = [doctest.DocTestRunner().run(each) for each in (own, *others)]
    reader.stop()
    assert results[0].attempted
    assert not any(each.failed for each in results)
