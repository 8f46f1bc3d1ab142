import csv

import pytest

from attnbci.output.spreadsheet import write_table


@pytest.mark.parametrize(("name", "separator"), [("t.csv", ","), ("t.TSV", "\t")])
def test_text_stays_text_and_numbers_stay_numbers(tmp_path, name, separator):
    formulas = ["=1+1", " @SUM(A1)", "+cmd|x", "-A1", "\t1"]
    values = [*formulas, 'a,\t"b"\nc', "-45", "größer", -0.5, True, None, float("nan")]
    write_table(tmp_path / name, [{"n": n, "=x": value} for n, value in enumerate(values)])
    with (tmp_path / name).open(encoding="utf-8-sig", newline="") as file:
        cells = [row[1] for row in csv.reader(file, delimiter=separator)]
    assert cells[:6] == [f"'{text}" for text in ("=x", *formulas)]
    assert cells[6:] == ['a,\t"b"\nc', "-45", "größer", "-0.5", "true", "", ""]
    assert (tmp_path / name).read_bytes().startswith(b"\xef\xbb\xbf")
