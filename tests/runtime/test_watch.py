import pytest

from tests.support.builder import read_csv
from tests.support.pixels import text_box


@pytest.mark.parametrize(("name", "off", "on"), [("autoDraw", False, True), ("opacity", 0, 1)])
def test_gaze_is_ignored_while_the_text_is_off(win, reader, name, off, on):
    reader.textbox = box = text_box(win, "one two three\nfour five six\nseven", autoDraw=True)
    reader.start()
    first, second, third = ((line.left + 20, line.centre) for line in reader.layout.lines)
    reader.source.look(reader, [first])
    setattr(box, name, off)
    reader.update()
    reader.source.look(reader, [third, third])
    assert (reader.line, reader.text_drawn, reader.tracking) == (0, False, False)
    setattr(box, name, on)
    reader.update()
    reader.source.look(reader, [second])
    reader.stop()
    fixations = read_csv(f"{reader.log.prefix}_fixations.csv")
    assert [float(each["y"]) for each in fixations] == pytest.approx([first[1], second[1]], abs=3)
    kinds = [each["kind"] for each in read_csv(f"{reader.log.prefix}_events.csv")]
    assert kinds.index("text_hidden") < kinds.index("text_shown")
    assert reader.summary["text_steady"]
