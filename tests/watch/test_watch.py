"""The view, in its own process and a real browser."""

import http.client
import re
import subprocess
import sys
import time
from urllib.parse import urlsplit

import psutil
import pytest
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait

from psychopy_confla import Area, Hint, LineTracker, check_drift, open_source
from psychopy_confla.calibration.targets import TargetScreen
from psychopy_confla.cli.window import page_box
from psychopy_confla.watch.state import Watch
from tests.support.browser import chromium  # noqa: F401
from tests.support.builder import compile_experiment, data_of, run
from tests.support.defaults import add_code, add_loop, default_study
from tests.support.displays import glide, look_at_word, read_hint
from tests.support.formats import confla
from tests.support.gaze import Scripted, read, reading

MARKUP = "<img src=x onerror=document.title=1>"


@pytest.fixture
def view(tmp_path):
    """``confla watch`` on the test's folder."""
    command = [sys.executable, "-m", "psychopy_confla", "watch", tmp_path, "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        process.url = re.search(r"http\S+", process.stdout.readline())[0]
        yield process
        process.kill()


@pytest.fixture
def shows(chromium, view):  # noqa: F811
    def wait_for(*texts):
        body = chromium.find_element(By.TAG_NAME, "body")
        WebDriverWait(chromium, 30, 0.05).until(lambda _: all(e in body.text for e in texts), texts)

    chromium.get(view.url)
    wait_for.browser = chromium
    return wait_for


def test_it_has_the_line_and_confidence_that_the_study_has(reader):
    watch, reader.areas = Watch(reader.log.prefix), [Area("picture", 500, 700, 200, 900)]
    reader.start()
    for point in reading(reader.layout, [0, 1, 0, 2]):
        reader.source.look(reader, [(point[0], point[1] + 20)])
        reader.log.flush()
        state = watch.refresh()
        assert (state["page"]["line"], state["page"]["drift"]) == (reader.line, reader.drift)
        assert state["facts"]["Confidence"] == f"{reader.confidence:.2f}"
    assert Watch(reader.log.prefix).refresh() == state


def test_it_knows_of_a_hint_over_the_text(win, tmp_path):
    box = page_box(win, "one two three four five six\nseven eight nine ten eleven")
    reader = LineTracker(win, box, Scripted(), tmp_path / "h", stuck_after=0.3)
    hint = Hint(reader, {"nine": "three times three"})
    reader.start()
    look_at_word(reader, 1, 2)
    glide(reader, reader.source.place, 0.4)
    read_hint(reader, hint, 2)
    reader.log.flush()
    page = Watch(reader.log.prefix).refresh()["page"]
    assert (page["line"], page["drift"], page["areas"][0][-1]) == (1, reader.drift, "hint")
    reader.stop()


def test_half_a_row_waits_and_a_damaged_one_is_passed_over(reader):
    watch = Watch(reader.log.prefix)
    reader.start()
    read(reader, [0, 1])
    reader.log.close()
    for ending in ("samples.csv", "events.csv", "trials.jsonl", "journal.ndjson"):
        with open(f"{reader.log.prefix}_{ending}", "ab") as file:
            file.write(b'0,sample,x\n{"kind": "text"}\n\xff\0\n0,sample,99,7')
    assert watch.refresh()["facts"]["Line"] == "2 of 3"
    with open(f"{reader.log.prefix}_samples.csv", "a") as file:
        file.write("0,80,,\n")
    assert watch.refresh()["page"]["gaze"] == [(70, 80)]


def test_reading_lost_gaze_and_markup(shows, reader):
    shows("Waiting for")
    reader.start()
    read(reader, [0, 1])
    shows("2 of 3", "Confidence")
    reader.trial.note("warning", details={"text": MARKUP})
    reader.source.lose_gaze(reader, 1)
    shows("No gaze", "Trial 0: Gaze was lost.", MARKUP)
    assert not shows.browser.find_elements(By.TAG_NAME, "img")
    reader.stop()
    shows("Between texts")


def test_a_failed_check_shows_while_the_experimenter_is_asked(shows, win, tmp_path, monkeypatch):
    source = open_source("simulated", win)
    reader = LineTracker(win, page_box(win, "one two\nthree"), source, tmp_path / "p")
    monkeypatch.setattr(source, "show_target", lambda x, y, at=source.show_target: at(x, y + 300))
    monkeypatch.setattr("psychopy_confla.calibration.targets._TIMEOUT", 1.5)
    monkeypatch.setattr(
        TargetScreen, "ask", lambda *_: shows("failed. Gaze rested", "Failed") or "g"
    )
    check_drift(reader, "start")
    shows("Failed, ", "Waiting for the first text")
    reader.stop()
    reader.log.close()


def test_it_serves_only_its_page_and_only_on_the_loopback_address(view, reader):
    url = urlsplit(view.url)

    def status(path, **headers):
        connection = http.client.HTTPConnection(url.hostname, url.port)
        connection.request("GET", path, headers=headers)
        with connection.getresponse() as response:
            return response.status

    assert [status(url.path + name) for name in ("", "state")] == [200, 200]
    others = ("/", "/state", f"{url.path}p01_samples.csv", f"{url.path}server.py")
    assert {*map(status, others), status(url.path, Host="lab.invalid")} == {404}
    connections = psutil.Process(view.pid).net_connections()
    assert {each.laddr.ip for each in connections} == {"127.0.0.1"}


def test_something_that_is_no_log_is_refused(tmp_path):
    assert "neither a folder nor a log" in confla("watch", tmp_path / "none.csv").said


FETCH = """
import pathlib, time, urllib.request
for _ in range(200):
    time.sleep(0.1)
    if (url := pathlib.Path('url.txt')).exists() and url.read_text().strip():
        state = urllib.request.urlopen(url.read_text().strip() + 'state').read().decode()
        if f'trials: {item} of 2' in state:
            thisExp.addData('watched', True)
            break
"""


@pytest.mark.skipif(sys.platform == "win32", reason="the browser is a shell script")
@pytest.mark.parametrize("killed", [False, True])
def test_the_tick_box_opens_it_and_its_end_costs_nothing(tmp_path, monkeypatch, killed):
    (browser := tmp_path / "browser").write_text(f'#!/bin/sh\necho "$1" > {tmp_path}/url.txt\n')
    browser.chmod(0o755)
    monkeypatch.setenv("BROWSER", str(browser))
    exp = default_study("$text", {"watch": True}, font="JetBrains Mono", stopVal="0.3")
    kill = "confla_builder.open_view().close()" if killed else FETCH
    add_code(exp, end_routine=kill if not killed else f"if item == 1:\n    {kill}")
    add_loop(exp, tmp_path, ["One text.", "Another."])
    run(compile_experiment(exp, tmp_path))
    assert [row.get("watched") for row in data_of(tmp_path)[0]] == [None if killed else "True"] * 2

    def views():
        processes = psutil.process_iter(["cmdline", "cwd"])
        return [e for e in processes if e.info["cwd"] == str(tmp_path) and e.info["cmdline"]]

    end = time.monotonic() + 30
    while views() and time.monotonic() < end:
        time.sleep(0.2)
    assert not views()
