"""Several Textboxes and other stimuli on one real screen."""

import csv
import io
import json
import re
import time

import numpy as np
import pytest
from psychopy import data, visual

from psychopy_confla import (
    Area,
    BoundaryChange,
    ConflaError,
    DisappearingText,
    Highlight,
    LineTracker,
    MovingWindow,
    check_drift,
    check_items,
    open_source,
    paginate,
)
from psychopy_confla.analysis.corrections import COLUMNS
from psychopy_confla.cli.main import main
from psychopy_confla.log.reading import replay_log
from psychopy_confla.runtime.page import Page
from psychopy_confla.text.pages import main_text
from tests.support.builder import read_csv
from tests.support.displays import glide, look_at
from tests.support.gaze import Scripted, read, reading
from tests.support.pixels import MONO, band, ink, picture, text_box

LINE = "one two three four five six seven eight"
IN_PICTURE = [(1050, 300), (1150, 400)]


@pytest.fixture
def title(win):
    look = {"font": MONO, "letterHeight": 34, "size": (800, 70), "pos": (-150, 300)}
    return text_box(win, "Title of this page", name="title", **look)


@pytest.fixture
def passage(win):
    look = {"font": MONO, "size": (800, 400), "pos": (-150, 0), "lineSpacing": 2}
    return text_box(win, "\n".join([LINE] * 3), name="passage", **look)


@pytest.fixture
def image(win):
    return visual.ImageStim(win, -np.ones((4, 4)), pos=(460, 50), size=(240, 300), name="picture")


@pytest.fixture
def reader(win, title, passage, image, tmp_path):
    experiment = data.ExperimentHandler(savePickle=False, saveWideText=False)
    options = {"areas": [image], "experiment": experiment}
    made = LineTracker(win, [title, passage], Scripted(), tmp_path / "p01", **options)
    yield made
    made.stop()
    made.log.close()


def frame(reader, *stimuli):
    for each in (*reader.textbox, *stimuli):
        each.draw()
    reader.win.flip()
    reader.update()


def output(capsys, *arguments):
    capsys.readouterr()
    assert main([str(each) for each in arguments]) == 0
    return list(csv.DictReader(io.StringIO(capsys.readouterr().out)))


def test_areas_are_live_and_go_into_the_data_and_the_log(reader, tmp_path, capsys):
    assert (reader.area, reader.area_time["picture"]) == (None, 0)
    reader.start({"area": "north"})
    assert [line.area for line in reader.layout.lines] == ["title"] + ["passage"] * 3
    assert reader.area_time == {"title": 0, "passage": 0, "picture": 0}
    read(reader, [1])
    assert (reader.area, reader.line) == ("passage", 1)
    reader.source.look(reader, IN_PICTURE)
    assert (reader.area, reader.deferred) == ("picture", True)
    assert reader.area_time["picture"] == pytest.approx(0.42, abs=0.05)
    read(reader, [2, 3, 0])
    reader.stop()

    saved = reader._experiment.thisEntry
    assert (saved["reader.area"], saved["reader.deferred"]) == ("title", 0)
    assert saved["reader.area_time"]["passage"] == pytest.approx(sum(reader.dwell[1:]), abs=0.01)
    assert saved["reader.mean_confidence"] > 0.95
    log = tmp_path / "p01_fixations.csv"
    expected = ["passage"] * 7 + ["picture"] * 2 + ["passage"] * 14 + ["title"] * 7
    for rows in (
        read_csv(log),
        *(output(capsys, "assign", log, *e) for e in ([], ["--begins=top"])),
    ):
        assert [row["area"] for row in rows] == [row["final_area"] for row in rows] == expected
        assert [(row["line"], row["final_line"]) for row in rows[7:9]] == [("", "")] * 2
        assert rows[0]["var_area"] == "north"


def test_each_text_has_its_own_first_pass(reader, tmp_path, capsys):
    reader.start()
    look_at(reader, (1, 0), (1, 1))
    reader.source.look(reader, IN_PICTURE)
    look_at(reader, (1, 1), (1, 2), (0, 0), (0, 1))
    reader.stop()
    rows = output(capsys, "measures", tmp_path / "p01_fixations.csv")
    first, two, three = rows[0], rows[5], rows[6]
    assert (first["area"], first["skipped"], first["regressions_in"]) == ("title", "False", "0")
    assert (two["area"], two["word"], two["fixations"]) == ("passage", "two", "2")
    assert two["gaze_ms"] == two["first_fixation_ms"]  # The look at the picture ended the visit.
    assert (three["regressions_out"], first["entered_backwards"]) == ("0", "False")

    assert main(["report", str(tmp_path / "p01_fixations.csv")]) == 0
    report = next(tmp_path.glob("*.html")).read_text("utf-8")
    assert report.count('class="area-name"') == 3
    assert "<td>picture</td><td>2</td>" in report
    assert "lines out of order" not in report
    assert "fixation unsure" not in report
    assert re.search(r"<td>8</td><td>0%</td>", report)  # None of the fixations is deferred.

    trial, _, _, on_picture, *_ = re.findall(r'data-cells="([^"]*)"', report)
    (corrections := tmp_path / "c.csv").write_text(f"{','.join(COLUMNS)}\n{trial},{on_picture},0\n")
    rows = output(capsys, "assign", tmp_path / "p01_fixations.csv", "--corrections", corrections)
    assert (rows[2]["area"], rows[2]["final_area"]) == ("picture", "title")


def test_an_area_comes_moves_and_goes_and_the_log_replays(reader, image, tmp_path):
    def looked_at(*points):
        reader.source.look(reader, list(points))
        return reader.area

    reader.start()
    read(reader, [1])
    frame(reader)
    assert looked_at(*IN_PICTURE) is None
    frame(reader, image)
    assert looked_at(*IN_PICTURE) == "picture"
    image.pos = (460, -250)
    frame(reader, image)
    assert (looked_at((1100, 250), (1050, 220)), looked_at((1100, 700))) == (None, "picture")
    image.opacity = 0
    frame(reader, image)
    assert looked_at((1150, 650), (1050, 700)) is None
    reader.stop()

    logged = [row["area"] or None for row in read_csv(tmp_path / "p01_fixations.csv")]
    ((_, replayed),) = replay_log(str(tmp_path / "p01"))
    assert [each.answer.area for each in replayed] == logged
    assert logged.count("picture") >= 2
    assert "draw" not in vars(image)


def test_a_look_at_an_area_that_goes_counts_for_as_long_as_it_was_there(reader, image, tmp_path):
    reader.start()
    read(reader, [1])
    reader.source.look(reader, IN_PICTURE[:1])
    glide(reader, IN_PICTURE[0], 0.5)
    frame(reader)
    glide(reader, IN_PICTURE[0], 0.5)
    assert reader.area_time["picture"] == pytest.approx(0.71, abs=0.03)
    reader.stop()
    assert reader.summary["area_time"]["picture"] == pytest.approx(0.71, abs=0.03)
    assert read_csv(tmp_path / "p01_fixations.csv")[-1]["final_area"] == "picture"


def test_what_is_not_drawn_gets_no_gaze(win, reader, title, passage, tmp_path, capsys):
    reader.start()
    for drawn in ([passage], [title, passage]):
        picture(win, *drawn)
        reader.update()
        read(reader, [0, 1])
    reader.stop()
    assert list(reader.summary["area_time"]) == ["title", "passage"]
    log, lines = (
        tmp_path / "p01_fixations.csv",
        [each for each in ("", "1", "0", "1") for _ in range(7)],
    )
    for rows in (read_csv(log), output(capsys, "assign", log)):
        assert [row["line"] for row in rows] == [row["final_line"] for row in rows] == lines


def test_a_cursor_is_no_area_while_it_moves(reader, image, tmp_path):
    reader.start()
    read(reader, [1])
    for step in range(20):
        image.pos = (460, step)
        frame(reader, image)
    assert all(area.until is not None for area in reader.layout.areas)
    assert len(reader.layout.areas) < 5
    time.sleep(0.25)
    frame(reader, image)
    assert reader.layout.areas[-1].until is None


def test_each_kind_of_stimulus_is_an_area_where_its_ink_is(win, reader):
    at = {"pos": (0, -300), "name": "it"}
    for stimulus in (
        visual.TextStim(win, "A question?", font=MONO, color="black", alignText="left", **at),
        text_box(win, "A question\nin two lines?", size=(1200, 120), **at),
        visual.ButtonStim(win, "Go on", font=MONO, size=(200, 60), **at),
        visual.Circle(win, radius=0.05, units="height", fillColor="gray", pos=(0, -0.4), name="it"),
    ):
        reader.areas = [stimulus]
        reader.start()
        (area,), (rows, cells) = reader.layout.areas, np.nonzero(ink(win, stimulus))
        inked = rows.min(), rows.max(), cells.min(), cells.max()
        assert area.timeless()[1:] == pytest.approx(inked, abs=6), stimulus


def test_no_kind_of_stimulus_stops_a_trial(win, reader):
    class Unplaced:
        name, draw = "odd", lambda _: None
        size = property(lambda _: 1 / 0)

    Unplaced.win, low = win, {"pos": (0, -0.4), "size": (0.3, 0.1), "units": "height"}
    reader.areas = stimuli = [
        Unplaced(),
        visual.Slider(win, name="slider", font=MONO, **low),
        visual.Progress(win, name="progress", **low),
        visual.GratingStim(win, name="grating", **low),
        visual.DotStim(win, name="dots", nDots=30, fieldPos=(500, -300), fieldSize=100),
        visual.MovieStim(win, None, name="movie", **low),
    ]
    with pytest.warns(UserWarning, match="odd is no area"):
        reader.start()
    read(reader, [1])
    for _ in range(3):
        frame(reader, *stimuli[:-1])
    assert {"slider", "progress", "grating", "dots"} <= set(reader.layout.area_names)


def test_backdrops_rules_and_empty_texts_are_no_areas(win, reader, title):
    backdrop, rule = visual.Rect(win, size=(1280, 800)), visual.Line(win, (-500, 250), (200, 250))
    named = Area("corner", 700, 800, 1180, 1280)
    reader.areas, title.text = [backdrop, rule, text_box(win, ""), named, *reader.textbox], ""
    reader.start()
    assert reader.layout.area_names == ["passage", "corner"]
    with pytest.warns(UserWarning, match="no area 'pitcure'.*passage, corner"):
        assert reader.area_time["pitcure"] == 0


def test_readers_of_each_others_texts_leave_no_patch_behind(win, title, passage):
    source = Scripted()
    pairs = (title, passage), (passage, title)
    readers = [LineTracker(win, text, source, areas=[other]) for text, other in pairs]
    for action in ("start", "stop") * 2:
        for reader in readers:
            getattr(reader, action)()
    assert "draw" not in {*vars(title), *vars(passage)}


def changed_lines(reader, plain):
    now = picture(reader.win, *reader.textbox)
    return [n for n, e in enumerate(reader.layout.lines) if (band(now, e) != band(plain, e)).any()]


@pytest.mark.parametrize(
    ("make", "on_title", "on_passage"),
    [
        (lambda reader: MovingWindow(reader, before=50, after=50), [1, 2, 3], [0, 1, 3]),
        (lambda reader: Highlight(reader, "hide"), [1, 2, 3], [0, 1, 3]),
        (DisappearingText, [0], [2]),
    ],
)
def test_displays_work_across_texts(win, reader, make, on_title, on_passage):
    plain = picture(win, *reader.textbox)
    make(reader)
    reader.start()
    look_at(reader, (0, 0), (0, 1))
    assert changed_lines(reader, plain) == on_title
    reader.source.look(reader, reading(reader.layout, [1]))
    look_at(reader, (2, 0), (2, 1))
    assert changed_lines(reader, plain) == on_passage
    reader.stop()
    assert changed_lines(reader, plain) == []


def test_a_highlight_lies_over_the_fill_of_its_own_text(win, reader, passage):
    passage.fillColor, highlight = "white", Highlight(reader, color="red")
    reader.start()
    read(reader, [0, 1])
    red = picture(win, highlight, *reader.textbox)[:, :, 1] < 150
    assert [band(red, line).mean() > 0.9 for line in reader.layout.lines] == [0, 1, 0, 0]


def test_boundaries_change_in_each_text(win, reader, title, passage):
    plain = picture(win, title, passage)
    title.text = "Title of {that|this} page"
    passage.text = "\n".join([LINE, LINE.replace("five", "{fine|five}"), LINE])
    change = BoundaryChange(reader)
    reader.start()
    assert changed_lines(reader, plain) == [0, 2]
    read(reader, [1, 2])
    assert changed_lines(reader, plain) == [0]
    read(reader, [0])
    assert changed_lines(reader, plain) == []
    assert [(each["target"], each["line"]) for each in change.results] == [("this", 0), ("five", 2)]


def test_the_check_stands_on_the_first_text_and_hides_the_page(win, title, passage, image):
    reader = LineTracker(win, [title, passage], open_source("simulated", win), areas=[image])
    image.autoDraw, drawn = True, []
    win.callOnFlip(lambda: drawn.append(image.autoDraw))
    result = check_drift(reader, "start")
    reader.start()
    reader.stop()
    letter = reader.layout.lines[0].characters[0]
    assert (letter.text, letter.left < result["x"] < letter.right) == ("T", True)
    assert (result["y"], drawn, image.autoDraw) == (reader.layout.lines[0].centre, [False], True)


def test_the_trackers_picture_shows_the_whole_page(win, reader, image):
    page = Page(reader)
    taken = np.asarray(page.picture(), dtype=int)[:, :, :3]
    page.close()
    assert np.array_equal(taken, picture(win, image, *reader.textbox))


def test_a_prepared_page_is_read_again_once_an_area_has_moved(reader, image):
    reader.prepare()
    image.pos = (460, 0)
    reader.start()
    assert reader.layout.areas[0].top == 250


def test_bad_lists_are_refused_at_once(win, title):
    for textbox, areas, message in (
        ([], [], "list of texts is empty"),
        ([title, "passage"], [], "'passage'.*rather than its name"),
        ([title, title], [], "title stands twice"),
        (title, ["picture"], "'picture' cannot be an area"),
    ):
        with pytest.raises(ConflaError, match=message):
            LineTracker(win, textbox, Scripted(), areas=areas)


def test_the_item_check_finds_a_title_that_runs_into_the_passage(reader, title):
    rows = [{"title": "Short", "passage": LINE}, {"title": "One\nand two\nand three"}]
    with pytest.raises(ConflaError, match="row 2: The texts of title and passage overlap") as error:
        check_items(reader, rows)
    assert ("row 1" not in str(error.value), title.text) == (True, "Title of this page")
    assert "draw" not in vars(title)


def test_an_author_breaks_pages(reader, passage):
    assert paginate(passage, "One.\n{page}\n  Two.{page}Three.\f{page}") == [
        "One.",
        "  Two.",
        "Three.",
    ]
    passage.text = "One.{page}Two."
    assert main_text(reader.textbox) is passage  # Although the title is longer.
    with pytest.warns(UserWarning, match="shows its page break"):
        reader.start()


CODE = "def greet(*names):\r\n\tfor name in names:\n\t\tprint(\"Hi,\t\" + name)\n  x = 'a' * 2"


@pytest.mark.filterwarnings("error")
def test_source_code_is_shown_and_logged_as_it_is(win, reader, title, passage, tmp_path):
    passage.text = paginate(passage, CODE)[0]
    spaced = CODE.replace("\r", "").expandtabs(4)
    reader.start({"code": CODE})
    first, *rest = reader.layout.lines[1:]
    width = first.width / len(first.text)
    assert [round((line.left - first.left) / width) for line in rest] == [4, 8, 2]
    assert rest[1].words[0].text == 'print("Hi,'
    shown = picture(win, passage)
    read(reader, [1, 2, 3])
    reader.stop()
    passage.text = spaced
    assert np.array_equal(shown, picture(win, passage))
    trial = json.loads((tmp_path / "p01_trials.jsonl").read_text("utf-8"))
    assert trial["texts"] == {"title": title.text, "passage": CODE.replace("\r", "")}
    assert read_csv(tmp_path / "p01_fixations.csv")[0]["code"] == trial["variables"]["code"] == CODE


def test_markdown_that_eats_source_code_is_named(win):
    box = text_box(win, "if a:\n    b = 2*3*4", font=MONO, formattingSyntax="md")
    reader = LineTracker(win, box, Scripted())
    with pytest.warns(UserWarning, match=r"takes \* in its text for formatting.*raw"):
        reader.start()
    reader.stop()
