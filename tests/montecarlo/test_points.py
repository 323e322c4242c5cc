import contextlib
import math
from datetime import timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from turbo_eq.inputs.errors import InputError
from turbo_eq.montecarlo.points import operating_points, parse_decibels
from turbo_eq.montecarlo.rules import stop_rule, time_limit

FLAG_TEXT = st.text("0123456789.,:-+e −inafsmhdB;[]", max_size=12) | st.text(max_size=6)
ANYTHING = st.recursive(st.none() | st.booleans() | st.integers() | st.floats() | FLAG_TEXT, st.lists, max_leaves=4)


@pytest.mark.parametrize(
    ("value", "points"),
    [
        ("5", [5]),
        (np.float32(5), [5]),
        (np.array(5.0), [5]),
        ("7, 4,5.5,4", [4, 5.5, 7]),
        ("-2:1:1", [-2, -1, 0, 1]),
        ("−1:-1:−3", [-3, -2, -1]),
        ("0:0.1:0.3", [0, 0.1, 0.2, 0.3]),
        ("0:2:5,9", [0, 2, 4, 9]),
        ("3:1:3", [3]),
        (np.arange(0, 0.35, 0.1), [0, 0.1, 0.2, 0.3]),
        (range(2), [0, 1]),
        ([1, "2:1:3"], [1, 2, 3]),
        ("0 : 2 : 4 , 7", [0, 2, 4, 7]),
        ("5dB", [5]),
        ("-1 db, 2.DB", [-1, 2]),
        ("0dB:2dB:4dB", [0, 2, 4]),
        (["3 dB", 4], [3, 4]),
        ("[0 2 4]", [0, 2, 4]),
        ("[ -2 -1.5  1:1:2 ] dB", [-2, -1.5, 1, 2]),
        ("[0; 2;4]", [0, 2, 4]),
        ("(0, 2)", [0, 2]),
        ("4,5", [4, 5]),
    ],
)
def test_points(value, points):
    assert operating_points(None, value, None) == points


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("0:8:0.5", r"--ebn0 0:8:0.5 has a step \(8\) larger than its span. .* did you mean 0:0.5:8\?"),
        ("4:7", r"did you mean 4:1:7\?"),
        ("7:1:4", "leads away"),
        ("0:0:4", "step of 0"),
        ("0:1e-5:50", "limit is 10,000"),
        ("nan", "finite numbers"),
        ("4,,5", "finite numbers"),
        ("5dBm", "finite numbers"),
        ("5dB3", "finite numbers"),
        ("[4 - 1]", "finite numbers"),
        ("0,2,4 6", "mixes its separators"),
        ([[1, 2]], "finite numbers"),
        (True, "finite numbers"),
        ([], "no points"),
        ("300", "from -50 to 100"),
        (None, "--ebn0 is missing"),
    ],
)
def test_bad_points(value, message):
    with pytest.raises(InputError, match=message):
        operating_points(None, value, None)


@pytest.mark.parametrize(
    ("typed", "meant"),
    [("0:0,5:1", [0, 0.5, 1]), ("0,5:1:2,5", [0.5, 1.5, 2.5]), ("[0,5 1 1,5]", [0.5, 1, 1.5]), ("1;1,5", [1, 1.5])],
)
def test_a_decimal_comma_is_named_and_its_remedy_works(typed, meant):
    with pytest.raises(InputError, match="decimal comma") as refusal:
        parse_decibels("--ebn0", typed)
    assert parse_decibels("--ebn0", str(refusal.value).split()[-1].removesuffix(".")) == meant


def test_a_list_that_repeats_a_point_may_hold_decimal_commas():
    with pytest.warns(UserWarning, match="write 4.5"):
        assert operating_points(None, "4,4,5,5", None) == [4, 5]
    assert operating_points(None, "4,4.5,5", None) == [4, 4.5, 5]


@given(st.integers(-400, 400), st.integers(1, 50), st.integers(1, 60))
def test_a_range_includes_its_stop(start, step, count):
    values = parse_decibels("--ebn0", f"{start / 100}:{step / 100}:{(start + count * step) / 100}")
    assert values == pytest.approx((start + step * np.arange(count + 1)) / 100)


@given(ANYTHING)
def test_any_value_gives_a_setting_or_a_clear_error(value):
    with contextlib.suppress(InputError):
        assert all(map(math.isfinite, operating_points(None, value, None)))
    with contextlib.suppress(InputError):
        assert value is None or time_limit(value) > 0
    for settings in ((value, None, None), (None, value, None), (None, None, value)):
        with contextlib.suppress(InputError):
            assert stop_rule(*settings).frames >= 1


def test_times():
    assert [time_limit(each) for each in (90, "90", "90s", "1.5m", "2h", "1d")] == [90, 90, 90, 90, 7200, 86400]
    for text in ("90min", "1.5H", "1.5 hours", "1h30m", "1 h 30 min", "1:30:00", "0-01:30:00", "5.4e3s", "54e5ms"):
        assert time_limit(text) == 5400
    assert time_limit("2-00:00:01") == time_limit(timedelta(days=2, seconds=1)) == 172_801


@pytest.mark.parametrize("text", ["8:00", "1h30", "30m1h", "1h-5m", "2 weeks", "0h", "h", "1,5h"])
def test_a_time_in_doubt_is_refused_with_examples_that_work(text):
    with pytest.raises(InputError, match="such as") as refusal:
        time_limit(text)
    examples = str(refusal.value).partition("such as ")[2].removesuffix(".").replace(" or", ",").split(", ")
    assert [time_limit(each) for each in examples] == [90, 900, 28_800, 172_800, 5400, 5400]
