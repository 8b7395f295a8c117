import pytest

from psychopy_confla.cli.main import main


def confla(capsys, *words):
    status = main(list(map(str, words)))
    return status, capsys.readouterr().err


def test_assigned_lines_are_not_dropped_in_silence_and_can_be_evaluated(
    recordings, tmp_path, capsys
):
    page, table = recordings / "silent_1000hz" / "page.asc", tmp_path / "out.csv"
    assert confla(capsys, "assign", page, "-o", table)[0] == 0
    lines = "--lines", page.with_name("{file}")
    assert "lines were assigned anew" in confla(capsys, "measures", table, *lines)[1]
    assert confla(capsys, "evaluate", "accuracy", "--trials", table, *lines)[0] == 0


@pytest.mark.parametrize(("page", "doubted"), [("story01", True), ("{picture_name}", False)])
def test_one_page_for_different_pictures_is_doubted(recordings, capsys, page, doubted):
    folder = recordings / "oral_reading"
    _, said = confla(
        capsys, "assign", folder / "1950138.asc", "--lines", folder / f"{page}.region.csv"
    )
    assert ("put {picture_name} into --lines" in said) == doubted
