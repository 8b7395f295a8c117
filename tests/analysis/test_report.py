"""The report, used in a real browser."""

import json

import pytest
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait

from psychopy_confla import LineTracker, open_source
from psychopy_confla.core.layout import monospaced_layout
from psychopy_confla.files.logged import log_prefix, read_logged_trials
from psychopy_confla.files.tables import csv_text
from tests.support import gaze
from tests.support.browser import chromium  # noqa: F401
from tests.support.builder import read_csv
from tests.support.formats import confla
from tests.support.gaze import Scripted, columns, read


class Page:
    def __init__(self, browser, downloads):
        self.browser, self._downloads = browser, downloads
        behaviour = {"behavior": "allow", "downloadPath": str(downloads)}
        browser.execute_cdp_cmd("Browser.setDownloadBehavior", behaviour)

    def open(self, path):
        self.browser.get(path.as_uri())

    def all(self, selector):
        return self.browser.find_elements(By.CSS_SELECTOR, selector)

    def mark(self, trial, fixation):
        mark = self.all(f"#trial{trial} .mark")[fixation]
        self.browser.execute_script("arguments[0].scrollIntoView({block: 'center'})", mark)
        return mark

    def lines(self, trial):
        """By the colours that are shown."""
        shown = self.all(f"#trial{trial} .fixation")
        return "".join(each.get_attribute("data-shade") or "-" for each in shown)

    def press(self, keys, holding=None):
        chain = ActionChains(self.browser)
        if holding:
            chain.key_down(holding).send_keys(keys).key_up(holding).perform()
        else:
            chain.send_keys(keys).perform()

    def save(self):
        self.all("#save")[0].click()
        return self.saved()

    @property
    def status(self):
        return self.all("#status")[0].text

    def selected(self):
        """The trial's place, and the fixation's."""
        (one,) = self.all(".fixation.selected")
        trial = one.find_element(By.XPATH, "ancestor::section").get_attribute("id")
        return trial.removeprefix("trial"), one.get_attribute("data-cells").split(",")[0]

    def saved(self):
        wait = WebDriverWait(self.browser, 30, poll_frequency=0.05)
        # Chromium reserves the name with an empty file.
        saved = wait.until(lambda _: [e for e in self._downloads.glob("*.csv") if e.stat().st_size])
        return saved[0]


@pytest.fixture
def page(chromium, tmp_path):  # noqa: F811
    (tmp_path / "downloads").mkdir()
    return Page(chromium, tmp_path / "downloads")


def corrected_in(saved):
    return [row for row in read_csv(saved) if row["corrected_line"] != row["original_line"]]


def line_times(result):
    rows = [row for row in result.rows if row["trial"] == "1"]
    return [sum(float(row["total_ms"]) for row in rows if row["line"] == n) for n in "012"]


def test_a_run_that_is_dragged_reaches_the_measures(log, page):
    confla("report", log)
    page.open(log.with_name("p01_report.html"))
    above, mark = page.mark(1, 2), page.mark(1, 9)
    ActionChains(page.browser).double_click(mark).drag_and_drop(mark, above).perform()
    assert (page.lines(0), page.lines(1)) == ("000000011111112222222", "000000000000002222222")
    assert "7 corrected, not saved" in page.all("#status")[0].text
    saved = page.save()
    assert saved.name == "p01_corrections.csv"
    first, second, third = line_times(confla("measures", log))
    corrected = line_times(confla("measures", log, "--corrections", saved))
    assert second > 1000
    assert corrected == pytest.approx([first + second, 0, third])

    # Work goes on from the saved file, and the next save holds all of it.
    confla("report", log, "--corrections", saved)
    saved.unlink()
    page.open(log.with_name("p01_report.html"))
    page.mark(1, 7).click()
    page.all("#restore")[0].click()
    page.mark(1, 20).click()
    page.all("#discard")[0].click()
    assert [row["corrected_line"] for row in corrected_in(page.save())] == [*"000000", "discard"]


def test_the_keyboard_alone_corrects_and_undoes(log, page):
    confla("report", log)
    page.open(log.with_name("p01_report.html"))
    page.press("nn" + Keys.UP + Keys.RIGHT)
    page.press(Keys.RIGHT * 2, holding=Keys.SHIFT)
    page.press(Keys.DOWN + Keys.END + "rd")
    assert page.lines(1) == "01110001111111-------"
    page.press("z", holding=Keys.CONTROL)
    assert page.lines(1) == "011100011111112222222"
    page.press("zz", holding=Keys.CONTROL)
    assert page.lines(1) == page.lines(0)
    page.press("y", holding=Keys.CONTROL)
    assert [row["fixation"] for row in corrected_in(page.save())] == ["1", "2", "3"]


def test_a_trial_is_corrected_marked_and_reloaded_by_keys_and_stays_as_it_was_seen(log, page):
    confla("report", log)
    page.open(log.with_name("p01_report.html"))
    page.press("n" + Keys.DOWN + "cnx")
    page.browser.refresh()
    assert page.lines(0) == "100000011111112222222"
    assert [each.text for each in page.all("h2 .status")] == ["checked", "excluded"]
    assert "1 of 2 trials checked, 1 excluded, 1 corrected, not saved" in page.status
    page.press("s", holding=Keys.CONTROL)
    option = "--corrections", page.saved()
    page.browser.refresh()
    assert ("not saved" in page.status, page.lines(0)[0]) == (False, "1")

    # Another page puts every line one lower, as a change of model might.
    moved = log.with_name("moved.txt")
    boxes = [
        [w.text, e.top - 60, e.bottom - 60, w.left, w.right]
        for e in gaze.page(4).lines
        for w in e.words
    ]
    moved.write_text(csv_text([["word", "top", "bottom", "left", "right"], *boxes]))
    other = "--lines", moved, "--begins", "anywhere"
    assert confla("assign", log, *other).column("final_line")[1] == "1"
    rows = confla("assign", log, *other, *option).rows
    assert "".join(row["final_line"] for row in rows) == "100000011111112222222"
    assert [row["corrected"] for row in rows].count("True") == 1
    for by in ("word", "sentence", "line", "trial", "sweep"):
        result = confla("measures", log, "--by", by, *option)
        assert (set(result.column("trial")), "left out: 1" in result.said) == ({"0"}, True)

    confla("report", log, *option)
    page.browser.refresh()
    assert "2 were checked by eye, of which 1 was excluded (50.0%" in page.all("#methods")[0].text
    assert "of the 21 fixations" in page.all("#methods")[0].text
    page.press("ppnx")
    assert [each.text for each in page.all("h2 .status")] == ["checked", ""]
    page.press("z", holding=Keys.CONTROL)
    assert [each.text for each in page.all("h2 .status")] == ["checked", "excluded"]
    confla("report", log, *other, *option)
    assert "differ from this model" in log.with_name("p01_report.html").read_text("utf-8")


def test_a_save_holds_what_was_done_in_another_tab(log, page):
    confla("report", log)
    page.open(report := log.with_name("p01_report.html"))
    first = page.browser.current_window_handle
    page.browser.switch_to.new_window("tab")
    page.open(report)
    page.press("nd")
    other = page.browser.current_window_handle
    page.browser.switch_to.window(first)
    WebDriverWait(page.browser, 30).until(lambda _: "1 corrected" in page.status)
    assert [row["corrected_line"] for row in corrected_in(page.save())] == ["discard"]
    page.browser.switch_to.window(other)
    page.browser.close()
    page.browser.switch_to.window(first)


def test_real_trials_are_ranked_and_stepped_through(recordings, page, tmp_path):
    folder = recordings / "oral_reading"
    arguments = folder / "1950168.asc", "--lines", folder / "{picture_name}.region.csv"
    confla("report", *arguments, "-o", tmp_path)
    rows = [row for row in confla("assign", *arguments).rows if row["final_line"]]
    errors = {
        name: sum(1 - float(e["final_confidence"]) for e in rows if e["trial"] == name)
        for name in "012"
    }
    ranked = sorted(errors, key=errors.get, reverse=True)
    page.open(tmp_path / "1950168_report.html")
    assert [each.text for each in page.all("a.ranked")] == ranked
    doubtful = [(e["trial"], e["fixation"]) for e in rows if float(e["final_confidence"]) < 0.9]
    for key, expected in zip("fffF", [*doubtful[:3], doubtful[1]], strict=True):
        page.press(key)
        assert page.selected() == expected
    for name in ranked[:2]:
        page.press("wc")
        assert page.selected() == (name, "0")

    page.press(Keys.ESCAPE)
    page.mark(1, 50)
    page.press("n")
    assert page.selected() == ("2", "0")
    width = page.all(".scanpath")[2].size["width"]
    page.press("++" + Keys.END)
    assert page.all(".scanpath")[2].size["width"] == pytest.approx(2.25 * width, abs=2)
    page.press("--")

    for index in range(20, 60, 3):  # Wherever circles overlap, and beside them.
        mark = page.mark(0, index)
        ActionChains(page.browser).move_to_element_with_offset(mark, 0, -9).click().perform()
        chosen = page.all("#trial0 .mark")[int(page.selected()[1])]
        assert (
            abs(
                chosen.rect["x"]
                + chosen.rect["width"] / 2
                - mark.rect["x"]
                - mark.rect["width"] / 2
            )
            < 2
        )


def test_a_correction_stays_in_its_column(win, page, tmp_path):
    reader = LineTracker(win, columns(), Scripted(), log=tmp_path / "p01")
    reader.start()
    read(reader, range(5))
    reader.stop()
    confla("report", tmp_path / "p01_fixations.csv")
    page.open(tmp_path / "p01_report.html")
    page.mark(0, 30).click()
    page.press(Keys.UP + Keys.DOWN + Keys.RIGHT + "d" + Keys.UP + Keys.RIGHT + Keys.DOWN)
    assert [(row["fixation"], row["corrected_line"]) for row in corrected_in(page.save())] == [
        ("30", "5"),
        ("32", "5"),
    ]


def test_markup_and_formulas_stay_text(win, page, tmp_path):
    words = ["<script>document.title=1</script>", "=1+1", "</svg><b>", '"&amp;', "@home"]
    layout = monospaced_layout(
        [" ".join(words)] * 2, left=140, first_centre=120, pitch=60, character_width=16
    )
    reader = LineTracker(win, layout, Scripted(), log=tmp_path / "=p#1")
    reader.start({"participant": '=1+1,"<b>', "<b>": words[0]})
    reader.source.look(reader, [(word.left + 9, 120) for word in layout.lines[0].words])
    read(reader, [1])
    reader.stop()
    reader.log.close()
    assert confla("report", tmp_path).status == 0
    page.open(tmp_path / "overview.html")
    (link,) = page.all("a")
    assert (link.text, page.all("b")) == ('=1+1,"<b>', [])
    link.click()
    assert [each.text for each in page.all(".word")] == words * 2
    assert (len(page.all("script")), page.all("b")) == (1, [])
    page.press("nd")
    saved = page.save()
    tables = [read_csv(saved), read_csv(tmp_path / "=p#1_fixations.csv")]
    tables += [
        confla(each, tmp_path, "--corrections", saved).rows for each in ("assign", "measures")
    ]
    assert (tables[2][1]["final_word"], tables[3][1]["word"]) == ("'=1+1", "'=1+1")
    assert tables[3][0]["skipped"] == "True"
    cells = [cell for rows in tables for row in rows for cell in row.values()]
    assert not [cell for cell in cells if cell.startswith(("=", "@"))]


def test_a_folder_of_real_recordings_gets_an_overview(recordings, page, tmp_path):
    folder = recordings / "oral_reading"
    confla("report", folder, "--lines", folder / "{picture_name}.region.csv", "-o", tmp_path)
    page.open(tmp_path / "overview.html")
    assert [each.text for each in page.all("td:first-child")] == ["1950138", "1950168"]
    assert "of the 1,183 fixations" in page.all("#methods")[0].text
    page.all("a")[0].click()
    assert (len(page.all(".fixation")), len(page.all(".plots .axis"))) == (590, 6)


def test_the_methods_give_a_trackers_rate_from_its_samples(log):
    """Scripted gaze states no rate, as an EyeLink's does not."""
    events = log.with_name("p01_events.csv")
    starts = [about["start"] for about in read_logged_trials(log_prefix(log)).values()]
    rows = read_csv(events)
    for row, start in zip((e for e in rows if e["kind"] == "trial_end"), starts, strict=True):
        row["time"] = start + json.loads(row["details"])["samples"] / 500 + 0.15
    events.write_text(csv_text([rows[0], *(row.values() for row in rows)]), "utf-8")
    confla("report", log)
    assert "sampled at about 500 Hz" in log.with_name("p01_report.html").read_text("utf-8")


def test_sessions_from_other_sources_and_rates_are_not_pooled_in_silence(win, tmp_path):
    layout = monospaced_layout(
        ["Some words."], left=100, first_centre=100, pitch=40, character_width=12
    )
    for name, source in {
        "a": open_source("simulated", win, rate=60),
        "b": open_source("simulated", win, rate=500),
        "c": Scripted(),
    }.items():
        assert "several sources" not in confla("report", tmp_path).said
        reader = LineTracker(win, layout, source, log=tmp_path / name)
        reader.start()
        reader.stop()
        reader.log.close()
        if name == "b":
            confla("report", tmp_path)
            assert "about 60 to 500 Hz" in (tmp_path / "overview.html").read_text("utf-8")
    said = confla("measures", tmp_path).said
    assert "several sources: simulated in a_fixations.csv, b_fixations.csv; Scripted in c" in said
