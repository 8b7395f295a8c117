import pytest

from psychopy_confla import Fixation, Layout
from psychopy_confla.core.difficulty import Difficulties
from psychopy_confla.core.events import Skip, Stuck
from psychopy_confla.core.layout import monospaced_layout
from tests.support.gaze import WORDS, page, titled


class Child:
    def __init__(self, layout=None):
        self.layout, self.time, self.events = layout or page(), 0.0, []
        self.sees = Difficulties(self.layout)

    def look(self, line, *words, seconds=0.4):
        for word in words:
            row = self.layout.lines[line or 0]
            x, end = row.words[word].left + 8, self.time + seconds
            self.events += self.sees.take(Fixation(x, row.centre, self.time, end), line, end)
            self.time = end + 0.03
        return self

    def read(self, *lines):
        for line in lines:
            self.look(line, *range(len(self.layout.lines[line].words)), seconds=0.2)
        return self

    def told(self, kind):
        return [e.line if kind is Skip else e.word_index for e in self.events if type(e) is kind]


@pytest.mark.parametrize("glance", [(0, 1), (0, 4), (1, 3), (None, 0)])
def test_time_on_a_word_counts_across_glances(glance):
    child = Child()
    for _ in range(3):
        child.look(0, 3).look(*glance, seconds=0.3)
    assert child.sees.stuck.word is None
    child.look(0, 3, 3).look(*glance, seconds=0.25)
    assert (child.told(Stuck), child.sees.stuck.word) == ([3], 3)


def test_moving_on_ends_it_and_a_later_return_counts_afresh():
    child = Child().look(0, 3, 3, 3, 3, 4)
    assert child.sees.stuck.word == 3
    assert child.look(0, 5).sees.stuck.word is None
    assert child.look(0, 3, 3, 3).told(Stuck) == [3]
    assert child.look(0, 3).told(Stuck) == [3, 3]


def test_reading_earlier_words_for_long_ends_it_too():
    child = Child().look(1, 3, 3, 3, 3).look(0, *range(9))
    assert child.sees.stuck.word == 15
    assert child.look(0, 9, 10).sees.stuck.word is None


def test_a_fixation_in_progress_counts_once():
    sees = Difficulties(page())
    events = [sees.take(Fixation(150, 120, 0, end / 10), 0, end / 10) for end in range(1, 20)]
    assert [e.time for each in events for e in each] == [pytest.approx(1.5, abs=0.11)]


def test_a_skipped_line_is_told_once_and_holds_until_it_is_read():
    child = Child().read(0, 1).look(3, 0)
    assert child.sees.skipped.line is None
    assert child.look(3, 1, 2).look(2, 5).sees.skipped.line == 2
    assert child.read(2).sees.skipped.line is None
    assert child.read(3, 4, 5).told(Skip) == [2]


def test_a_reader_who_reads_on_is_left_alone():
    child = Child().read(0, 3)
    assert child.sees.skipped.line == 1
    assert (child.read(4, 5).sees.skipped.line, child.told(Skip)) == (None, [1])


def test_the_first_fixations_after_a_skip_may_be_put_on_the_skipped_line():
    assert Child().read(0).look(1, 0, 1).look(2, 2, 3).told(Skip) == [1]


@pytest.mark.parametrize("glance", [(0,), (9, 10, 11), (3, 2, 1)])
def test_a_glance_down_is_no_skip(glance):
    assert Child().read(0).look(4, *glance).read(1, 2, 3, 4).told(Skip) == []


def test_a_title_and_a_line_of_one_word_may_be_left_out():
    setting = {"left": 0, "first_centre": 50, "pitch": 60, "character_width": 16}
    assert Child(monospaced_layout([WORDS, "end.", WORDS], **setting)).read(0, 2).told(Skip) == []
    assert Child(titled(3)).read(1, 2, 3).told(Skip) == []
    assert Child(titled(3)).read(0, 2).told(Skip) == [1]


def test_in_text_from_the_right_a_line_begins_at_its_right():
    sees = Difficulties(Layout(page().lines, rtl=True))
    looks = [Fixation(1100 - 100 * n, 180, n, n + 0.2) for n in range(3)]
    assert [e.line for each in looks for e in sees.take(each, 1, each.end)] == [0]
