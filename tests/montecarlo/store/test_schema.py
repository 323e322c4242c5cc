import contextlib
import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from turbo_eq.api.results import Results
from turbo_eq.inputs.errors import InputError
from turbo_eq.montecarlo.store import records, schema

SAMPLE = Path(__file__).parents[2] / "formats" / "results-1" / "results.json"
JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.integers(0, 50) | st.floats() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["name", "dtype", "shape"]), inner),
    max_leaves=4,
)


def places(value, path=()):
    items = value.items() if isinstance(value, dict) else enumerate(value[:2]) if isinstance(value, list) else ()
    return [place for key, each in items for place in [(*path, key), *places(each, (*path, key))]]


def edited(place, value):
    node = data = json.loads(SAMPLE.read_bytes())
    for key in place[:-1]:
        node = node[key]
    node[place[-1]] = value
    return json.dumps(data).encode()


@settings(max_examples=400)
@given(st.sampled_from(places(json.loads(SAMPLE.read_bytes()))), JSON)
def test_any_edit_gives_usable_results_or_a_clear_error(place, value):
    with contextlib.suppress(InputError):
        results = Results(schema.parse_ledger(edited(place, value), SAMPLE))
        assert "equalizer" in str(results)
        for row in results.rows():
            assert 0 <= row["ber_low"] <= row["ber"] <= row["ber_high"] <= 1
        assert results.link.message_bits > 0


@given(st.integers(0, len(SAMPLE.read_bytes()) - 3))
def test_a_file_cut_anywhere_is_refused(length):
    with pytest.raises(InputError, match="cut off"):
        schema.parse_ledger(SAMPLE.read_bytes()[:length], SAMPLE)


@pytest.mark.parametrize(
    ("place", "value", "message"),
    [
        (("format_version",), 3, "newer format version 3"),
        (("format",), "other", "damaged: format"),
        (("points", 0, "counts", 0, "frames"), -1, "points.0.counts.0.frames"),
        (("points", 0, "counts", 0, "frames"), 3, "contradict"),
        (("points", 0, "counts", 0, "bit_errors", 0), 10**9, "contradict"),
        (("points", 0, "counts", 0, "failed"), [], "contradict"),
        (("points", 0, "ebn0_db"), float("nan"), "ebn0_db"),
        (("points", 1, "ebn0_db"), 2.0, "twice"),
        (("iterations",), 4, "contradict"),
        (("link", "channel", "taps"), {"dtype": "float64", "shape": [1], "sha256": "../x"}, "not the digest"),
    ],
)
def test_nonsense_is_refused(place, value, message):
    with pytest.raises(InputError, match=message):
        schema.parse_ledger(edited(place, value), SAMPLE)


@given(
    arrays.arrays(
        st.sampled_from([np.float64, np.complex128, np.uint32, np.int64, np.bool_]),
        st.sampled_from([(), (0,), (3,), (2, 5), (40, 30)]),
        elements={"allow_nan": False},
    )
)
def test_arrays_come_back_exactly(array):
    files = {}
    text = json.dumps(records.encode({"name": "x", "inner": {"data": array.T}}, files))
    back = records.decode(json.loads(text), files)["inner"]["data"]
    assert back.dtype == array.dtype
    np.testing.assert_array_equal(back, array.T, strict=True)
    assert len(files) == (array.size > records.LARGEST_INLINE)
