import pytest

from psychopy_confla import LineAssigner
from psychopy_confla.analysis.quality import quality_of
from psychopy_confla.files.recorded import AssignedTrial
from tests.support.gaze import fixations_at, reading, titled


@pytest.mark.parametrize(
    ("lines", "doubted"), [([0, 1, 2, 3], False), ([1, 2, 3], False), ([0, 1, 2, 2], True)]
)
def test_a_text_with_a_line_that_has_no_gaze_is_doubted(lines, doubted):
    layout = titled(3)
    fixations, assigner = fixations_at(reading(layout, lines)), LineAssigner(layout)
    answers = assigner.smooth(fixations)
    trial = AssignedTrial("p", "0", layout, fixations, answers, answers)
    trial.assigner = assigner.describe()
    assert ("line without gaze" in quality_of(trial).doubts) == doubted
