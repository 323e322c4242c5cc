"""A form that one use takes, all take: random content in a random form comes back equal, or with a message."""

import contextlib
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.files.samples import FORMS, NAMED, USES, save_text
from turbo_eq.inputs.errors import InputError


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("forms") / "sample.dat"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("use", USES)
@pytest.mark.parametrize("save", NAMED)
def test_every_use_takes_named_arrays_in_every_format(path, use, save):
    arrays, expected, read = use(np.random.default_rng(1))
    save(path, arrays)
    np.testing.assert_allclose(read(path), expected, rtol=1e-9, atol=1e-15)


@pytest.mark.parametrize("use", USES)
@settings(max_examples=150)
@given(st.integers(0, 10**6), st.fixed_dictionaries({key: st.sampled_from(values) for key, values in FORMS.items()}))
def test_a_table_is_never_different_and_silent(path, use, seed, form):
    arrays, expected, read = use(np.random.default_rng(seed))
    save_text(path, arrays, form)
    # Below a plain header nothing is in doubt. Without one, a warning or a question will do.
    allowed = contextlib.nullcontext() if form["header"] == "" else contextlib.suppress(InputError, UserWarning)
    with allowed, warnings.catch_warnings(action="error"):
        np.testing.assert_allclose(read(path), expected, rtol=1e-9, atol=1e-15)
