from pathlib import Path

from psychopy_confla.log.format import FIXATION_COLUMNS


def test_every_column_is_documented():
    manual = (Path(__file__).parents[2] / "docs" / "data.md").read_text("utf-8")
    assert [column for column in FIXATION_COLUMNS if f"`{column}`" not in manual] == []
