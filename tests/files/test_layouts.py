from psychopy_confla import read_layout


def test_interest_areas_become_lines(tmp_path):
    areas = "RECTANGLE 1 0 0 40 30 one\nRECTANGLE\t2\t40\t1\t90\t30\ttwo\n"
    areas += "-5 RECTANGLE 3 0 30 50 60 three\n"
    (tmp_path / "page.ias").write_text(areas)
    assert [line.text for line in read_layout(tmp_path / "page.ias").lines] == ["one two", "three"]
