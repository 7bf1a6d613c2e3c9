"""Labels in CSV, which a spreadsheet must not take for formulas."""

from pathlib import Path


def test_plain_numbers_need_no_apostrophe(command):
    Path("f.csv").write_text("name,values\nk,-1|+2.5e3|-1+1|-inf|-.5\n")
    rows = command("design --factors f.csv --slice-by T=-10,20 --runs 10 --method latin").out
    cells = {cell.strip('"') for row in rows.splitlines()[1:] for cell in row.split(",")[2:]}
    assert cells == {"-10", "20", "-1", "+2.5e3", "-.5", "'-1+1", "'-inf"}
