import csv
from datetime import UTC, datetime
from itertools import count, islice

import numpy as np
import pytest

from binmate.spreadsheet import csv_lines, write_csv


def read_back(*cells):
    return next(csv.reader(csv_lines([cells])))


@pytest.mark.parametrize(
    "text",
    [
        *("=1+1", "+49", "-3", "@SUM(A1)", "\tx", "\rx", " =1", "＝1", "'quoted", "$5", "#N/A"),  # noqa: RUF001
        *("007", "00", "1E5", "2e-3", "1.50", "1,5", "50%", "123456789012345678"),
        *("1-2", "3/4", "2024-01-02", "12:30", "1 PM", "MAR-1", "Sept2", "1-Dec", "TRUE"),
    ],
)
def test_text_that_a_spreadsheet_would_reinterpret_is_marked_as_text(text):
    assert read_back(text) == ["'" + text]


@pytest.mark.parametrize(
    "text",
    ["H-17", "E5", "A-1", "17", "0", "3B-7", "roller_a", "Größe", "marker 1", "May", 'a,"b"', ""],
)
def test_ordinary_text_is_unchanged(text):
    assert read_back(text) == [text]


def test_no_formula_starts_after_another_country_s_separator():
    assert read_back("a;=1+1", "b\t@x", "c;d") == ["a;'=1+1", "b\t'@x", "c;d"]


def test_numbers_stay_numbers():
    cells = (-3, -0.25, 1e-7, np.float64(55.312), np.intp(4), None, float("nan"))
    assert read_back(*cells) == ["-3", "-0.25", "1e-07", "55.312", "4", "", ""]


def test_times_are_iso_8601():
    assert read_back(datetime(2024, 1, 2, 3, 4, tzinfo=UTC)) == ["2024-01-02T03:04:00+00:00"]


def test_rows_are_written_as_they_come():
    endless = ([number, "x"] for number in count(9))
    assert list(islice(csv_lines(endless), 2)) == ["9,x\r\n", "10,x\r\n"]


def test_a_file_is_marked_as_utf_8_where_excel_needs_it(tmp_path):
    path = tmp_path / "out.csv"
    write_csv(path, [["hub"], ["H-1"]])
    assert path.read_bytes() == b"hub\r\nH-1\r\n"
    write_csv(path, [["Maß"]])
    assert path.read_bytes() == b"\xef\xbb\xbfMa\xc3\x9f\r\n"
