import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.codes.reference import alist_text
from turbo_eq.codes.ldpc import alist
from turbo_eq.codes.ldpc.code import LdpcCode
from turbo_eq.codes.names import code_from_record, parse_code
from turbo_eq.files.reading import Reading
from turbo_eq.files.text_files import read_sections, rows_of
from turbo_eq.inputs.errors import InputError

MATRIX = np.array([[1, 1, 0, 1, 0, 0, 0], [0, 1, 1, 0, 1, 0, 0], [1, 0, 1, 1, 0, 0, 1]])  # one column is empty
TEXT = alist_text(MATRIX, padded=True)


def parse_alist(text, where):
    reading = Reading(where)
    return alist.parse_alist(reading, rows_of(reading, read_sections(reading, text)[0]))


@pytest.mark.parametrize(
    "content",
    [
        alist_text(MATRIX).encode(),
        alist_text(MATRIX, padded=True, separator="\t").encode(),
        alist_text(MATRIX, separator=", ").encode("utf-8-sig"),
        TEXT.replace("\n", " \r\n").encode("utf-16"),
        ("My code, größer\n# rate 4/7\n\n" + TEXT.replace("\n", "\n\n").rstrip()).encode("cp1252"),
        TEXT.replace("2 2 2 2 1", "2 2 2\n2 1").encode(),
    ],
)
def test_files_as_people_save_them_give_the_same_code(tmp_path, content):
    (tmp_path / "h.alist").write_bytes(content)
    code = parse_code(f"ldpc:{tmp_path / 'h.alist'}:iterations=7")
    (tmp_path / "h.alist").unlink()
    np.testing.assert_array_equal(code.parity_check.toarray(), MATRIX)
    assert code_from_record(code.record()) == LdpcCode(MATRIX, iterations=7)


def test_a_path_may_hold_colons(tmp_path):
    (tmp_path / "12:30 run.txt").write_text(TEXT, encoding="utf-8")
    assert parse_code(f"ldpc:{tmp_path / '12:30 run.txt'}:algorithm=min-sum") == LdpcCode(MATRIX, algorithm="min-sum")


def test_rows_first_is_read_with_a_warning():
    with pytest.warns(UserWarning, match="rows first"):
        np.testing.assert_array_equal(parse_alist(alist_text(MATRIX.T), "h").matrix().toarray(), MATRIX)


def test_more_checks_than_bits_can_be_meant():
    overcomplete = np.tile(MATRIX, (3, 1))
    np.testing.assert_array_equal(parse_alist(alist_text(overcomplete), "h").matrix().toarray(), overcomplete)


@pytest.mark.parametrize(
    ("number", "line", "message"),
    [
        (1, "7 3 1", "2 numbers"),
        (1, "7 999999999", "rows"),
        (4, "3 3 3", "add up"),
        (5, "1 4", "out of range"),
        (5, "1 1", "twice"),
        (5, "0 2", "count from 1"),
        (5, "1 -3", "-3"),
        (6, "1 x", "x is not"),
        (12, "1 2 5", "disagrees with column 4, on line 8"),
        (13, "2 3 8", "out of range"),
        (15, "1 2", "follow the last row"),
    ],
)
def test_damage_is_reported_with_its_line(number, line, message):
    lines = TEXT.split("\n")
    lines[number - 1] = line
    with pytest.raises(InputError, match=f"^h, line {number}: .*{message}"):
        parse_alist("\n".join(lines), "h")


@pytest.mark.parametrize("kept", range(1, 14))
def test_a_cut_file_is_reported_with_its_last_line(kept):
    with pytest.raises(InputError, match=f"line {kept}: the file ends"):
        parse_alist("\n".join(TEXT.split("\n")[:kept]), "h")


@given(st.integers(0, len(TEXT)), st.integers(0, 3), st.text("0123456789 \n-.x²", max_size=4))
def test_any_edit_gives_the_same_matrix_or_a_line_number(place, removed, inserted):
    try:
        outcome = parse_alist(TEXT[:place] + inserted + TEXT[place + removed :], "h").matrix().toarray().tolist()
    except InputError as error:
        outcome = str(error)[:8]
    assert outcome in (MATRIX.tolist(), "h, line ")
