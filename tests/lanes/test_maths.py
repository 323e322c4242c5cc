import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from turbo_eq.lanes import layout, maths, soft
from turbo_eq.lanes.compiler import kernel
from turbo_eq.lanes.primitives import (
    absolute,
    load,
    load_complex,
    maximum,
    minimum,
    pack,
    scratch,
    splat,
    sqrt,
    store,
    unpack,
    where,
)


@kernel
def real_operations(a, b, out, words):
    x, y = load(a, 0), load(b, 0)
    kept = scratch(2)
    store(kept, 1, x)
    z = load(kept, 1)
    z += 2
    z *= y
    results = (x + y, x - y, x * y, x / y, -x, 2 - x, 3.0 / y, z, minimum(x, y), maximum(x, 0), absolute(x))
    for i in range(len(results)):
        store(out, i, results[i])
    store(out, 11, sqrt(absolute(x)))
    store(out, 12, where(unpack(pack(x < y)), x, splat(7)))
    masks = (x < y, x <= x, x > 0, x >= y, x == x, (x < y) & (x > 0), (x < y) | (x > 0), (x < y) ^ (x > 0), ~(x < y))
    for i in range(len(masks)):
        words[i] = pack(masks[i])


@kernel
def complex_operations(a, b, out):
    x, y = load_complex(a, 0), load_complex(b, 0)
    results = (
        x + y,
        x - y,
        x * y,
        x * y.real,
        2 * x,
        x / maths.energy(y),
        -x,
        1 - x,
        maths.conjugate(x),
        maths.times_j(x),
    )
    for i in range(len(results)):
        store(out, i, results[i])


@kernel
def functions(x, exps, logs, phasors):
    for i in range(len(x)):
        store(exps, i, maths.exp(load(x, i)))
        store(logs, i, maths.log(load(x, i)))
        store(phasors, i, maths.phasor(load(x, i)))


def evaluate(values):
    x = layout.to_lanes(values.reshape(16, -1))
    exps, logs, phasors = layout.empty(len(x)), layout.empty(len(x)), layout.empty(len(x), 2)
    functions(x, exps, logs, phasors)
    return layout.from_lanes(x).astype(float), exps.T, logs.T, layout.from_complex_lanes(phasors)


@given(st.integers(0, 2**32))
def test_real_operations_equal_numpy(seed):
    x, y = np.random.default_rng(seed).normal(size=(2, 16)).astype(np.float32)
    out, words = layout.empty(13), np.empty(9, np.uint16)
    real_operations(x, y, out, words)
    expected = [x + y, x - y, x * y, x / y, -x, 2 - x, 3 / y, (x + 2) * y, np.minimum(x, y), np.maximum(x, 0), abs(x)]
    np.testing.assert_allclose(out, [*expected, np.sqrt(abs(x)), np.where(x < y, x, 7)], rtol=1e-6)
    less, plus = x < y, x > 0
    masks = [less, x <= x, plus, x >= y, x == x, less & plus, less | plus, less ^ plus, ~less]
    np.testing.assert_array_equal(layout.from_words(words).T, masks)


@given(st.integers(0, 2**32))
def test_complex_operations_equal_numpy(seed):
    x, y = np.random.default_rng(seed).normal(size=(2, 32)).view(complex)
    out = layout.empty(10, 2)
    complex_operations(layout.to_complex_lanes(x), layout.to_complex_lanes(y), out)
    expected = [x + y, x - y, x * y, x * y.real, 2 * x, x / abs(y) ** 2, -x, 1 - x, x.conj(), 1j * x]
    np.testing.assert_allclose(layout.from_complex_lanes(out).T, expected, rtol=1e-6, atol=1e-6)


def test_exp_is_accurate_and_saturates():
    x, exps, _, _ = evaluate(np.r_[np.linspace(-100, 100, 159_998), -np.inf, np.inf])
    np.testing.assert_allclose(exps, np.exp(x.clip(-maths.EXP_LIMIT, maths.EXP_LIMIT)), rtol=4e-7)


def test_log_is_accurate_over_all_normal_floats_and_near_one():
    x, _, logs, _ = evaluate(np.r_[np.geomspace(2e-38, 3e38, 80_000), np.linspace(0.5, 2, 80_000)])
    np.testing.assert_allclose(logs, np.log(x), rtol=4e-7)


def test_phasor_is_accurate():
    x, _, _, phasors = evaluate(np.linspace(-0.5, 0.5, 160_000))
    np.testing.assert_allclose(phasors, np.exp(2j * np.pi * x), atol=1e-6)


def test_soft_bits_are_ratios_of_one_to_zero_and_bounded():
    llrs = np.array([[0, 2, -2, 39, 1e300, -np.inf]])
    ratios = soft.to_soft_lanes(llrs)
    np.testing.assert_allclose(ratios[:, 0], np.exp(-llrs[0].clip(-40, 40)), rtol=1e-6)
    np.testing.assert_allclose(soft.from_soft_lanes(ratios)[0], llrs[0].clip(-40, 40), atol=1e-5)


@pytest.mark.parametrize("frames", [1, 5, 16])
def test_layouts_round_trip_and_are_aligned(frames):
    rng = np.random.default_rng(0)
    bits, values = rng.integers(0, 2, (frames, 9)), rng.normal(size=(frames, 3, 8)).astype("f").view("F")
    np.testing.assert_array_equal(layout.from_words(layout.to_words(bits))[:frames], bits)
    array = layout.to_complex_lanes(values)
    assert array.ctypes.data % 64 == 0
    np.testing.assert_array_equal(layout.from_complex_lanes(array)[:frames], values)
