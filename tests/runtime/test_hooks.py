import functools

import pytest

from tests.support.gaze import read

FORMS = {
    "a function": "def hook(line):\n    calls.append(line)\nreader.on('enter_line', hook)",
    "a lambda": "reader.on('enter_line', lambda line: calls.append(line))",
    "a partial": "reader.on('enter_line', partial(list.append, calls))",
    "a method": "reader.on('enter_line', calls.append)",
}


@pytest.mark.parametrize("code", FORMS.values(), ids=FORMS)
def test_a_hook_that_is_defined_for_each_trial_fires_once(reader, code):
    each_trial = [[], [], []]
    scope = {"reader": reader, "partial": functools.partial}
    for scope["calls"] in each_trial:
        exec(code, scope)
        reader.start()
        read(reader, [0, 1])
        reader.stop()
    assert each_trial == [[0, 1]] * 3


def test_hooks_of_one_loop_and_of_other_lines_all_stay(reader):
    first, second, third = [], [], []
    for calls in (first, second):
        reader.on("enter_line", calls.append)
    for _ in range(2):
        reader.start()
        read(reader, [0])
        reader.on("enter_line", third.append)
        reader.on("enter_line", first.append)
    assert (first, second, third) == ([0, 0], [0, 0], [0])


def test_a_helper_may_add_other_functions_for_later_trials(reader):
    calls = []
    hooks = [
        lambda line: calls.append("first"),
        lambda line: calls.append("second"),
    ]
    for hook in hooks:
        reader.on("enter_line", hook)
        reader.start()
        read(reader, [0])
    assert calls == ["first", "first", "second"]


def test_a_hook_may_end_its_trial(reader):
    reader.on("leave_line", lambda line: reader.stop())
    reader.start()
    read(reader, [0, 1, 2])
    assert (reader.trial, reader.summary["last_line"]) == (None, 1)


def test_the_end_is_told_once(reader):
    ends = []
    reader.on("end", lambda: ends.append(reader.finished))
    reader.start()
    read(reader, [0, 1, 2, 2])
    reader.source.lose_gaze(reader, 0.5)
    read(reader, [2])
    assert ends == [True]
