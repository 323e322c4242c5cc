import contextlib
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from turbo_eq.inputs.errors import InputError
from turbo_eq.report.reference import parse_reference, read_reference

FORMATS = Path(__file__).parents[1] / "formats"


def points(curves):
    return {curve.label: list(zip(curve.ebn0_db, curve.rate, strict=True)) for curve in curves}


def parsed(text):
    return points(parse_reference(text, Path("paper.csv"), "ber", "ebn0"))


@pytest.mark.parametrize(
    "text",
    [
        "ebn0_db,ber\n-1.5,0.02\n4,1e-3\n",
        "Figure 3\n\nBER;Eb/N0 (dB);\n0,001;4;\n;;\n2,00E-02;−1,5;\n",
        'sep=,\n"EbNo","BER"\n"-1,5","2%"\n4,0.001\n5,\n',
        ",ebn0_db,ber\n0,-1.5,0.02\n1,4,0.001",
        "# Eb/N0 [dB]\tBER\n-1.5\t.02\n# a comment\n4\t.001",
        "Eb/N0 (dB)   BER\n  -1.5   2e-2\n   4   1e-3",
        "# ebn0 ber\n-1.5 2e-2\n4 1e-3",
        "label,Eb/N₀,ber\npaper\xa0,－１.５,0.02\npaper,4,0.001\nTotal,2.5,0.021",
        "-1.5, 0.02\n4, 0.001",
        "-1,5;0,02\n4;0,001",
        "ebn0,iteration,ber\n-1.5,1,0.3\n-1.5,10,0.02\n4,10,0.001\n4,2,0.2",
    ],
)
def test_points_as_people_save_them(text):
    assert parsed(text) == {"paper": [(-1.5, 0.02), (4, 0.001)]}


def test_the_stored_samples():
    assert points(read_reference(FORMATS / "reference-1.csv")) == {"A": [(2, 0.1), (6, 0.01)], "B": [(6, 0.003)]}
    assert list(points(read_reference(FORMATS / "results-1" / "results.csv", fer=True))) == ["lmmse", "ut-amp"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("snr,ber\n1,0.1", "no columns ebn0_db and ber"),
        ("ebn0,fer\n1,0.1", "no columns ebn0_db and ber"),
        ("ebn0,ber\n1,0.1\n2,-3", "line 3"),
        ("ebn0,ber\nfour,0.1", "line 2"),
        ("ebn0,ber\n1,0,01", "no columns"),
        ("ebn0,ber\n", "no points"),
    ],
)
def test_what_could_be_misread_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        parsed(text)


@settings(max_examples=200)
@given(st.sampled_from(["", "ebn0,ber\n", "label;ber;ebn0\n"]), st.text('01.,;"\n\t e-#%n', max_size=20))
def test_any_text_gives_points_or_a_clear_error(header, text):
    with contextlib.suppress(InputError):
        assert all(0 <= rate <= 1 for curve in parsed(header + text).values() for _, rate in curve)
