import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.integrate import quad
from scipy.stats import norm

from tests.amp.reference import FAMILIES, QPSK, error_db, gaussian, lmmse, sparse_batch
from turbo_eq import amp
from turbo_eq.inputs.errors import InputError

pytestmark = pytest.mark.filterwarnings("error")

STEPS = {1: 1.596, 2: 0.996, 3: 0.586, 4: 0.335}  # in standard deviations: those of the least squared error


def integrated(low, high, mean, variance):
    """The moments by adaptive quadrature, in a coordinate t that starts at the peak of the density."""
    peak = np.clip(mean, low, high)
    unit = min(np.sqrt(variance), variance / max(abs(peak - mean), 1e-300), high - low)
    ends = max((low - peak) / unit, -60), min((high - peak) / unit, 60)

    def integral(weight):
        def integrand(t):
            return weight(t) * np.exp(-unit * t * (unit * t + 2 * (peak - mean)) / (2 * variance))

        return sum(quad(integrand, *part, epsabs=1e-13, epsrel=1e-12)[0] for part in [(ends[0], 0), (0, ends[1])])

    mass = integral(lambda t: 1)
    centre = integral(lambda t: t) / mass
    return peak + unit * centre, unit**2 * integral(lambda t: (t - centre) ** 2) / mass


@pytest.mark.parametrize("bits", [1, 3, 12])
@pytest.mark.parametrize("deviation", [1e-5, 0.02, 0.3, 0.99, 1.01, 40, 1e6])
def test_the_quantizers_moments_equal_numerical_integration(bits, deviation):
    adc, top = amp.Quantizer(bits, 0.5), 2 ** (bits - 1) / 2
    for value in (-1e9, -0.2, 0.7, 1e9):
        y = adc(value)
        low, high = y - 0.25 if y - 0.25 > -top else -np.inf, y + 0.25 if y + 0.25 < top else np.inf
        p = y + deviation * np.array([-1e6, -300, -38, -9, -3.3, -2.9, -1, 0, 0.1, 2, 3.1, 5, 20, 1e3])
        mean, variance = adc.denoise(np.full(p.shape, y), p, np.array([deviation**2]))
        expected = np.array([integrated(low, high, each, deviation**2) for each in p]).T
        assert_allclose(variance, expected[1], rtol=1e-9)
        assert (np.abs(mean - expected[0]) <= 1e-9 * np.sqrt(expected[1]) + 1e-15 * np.abs(mean)).all()


def test_a_complex_sample_is_two_real_ones_of_half_the_variance():
    mean, variance = amp.Quantizer(2, 1).denoise(np.array([0.5 - 1.5j]), np.array([2 + 1j]), np.array([0.6]))
    real, imaginary = integrated(0, 1, 2, 0.3), integrated(-np.inf, -1, 1, 0.3)
    assert_allclose([mean[0], variance[0]], [real[0] + 1j * imaginary[0], real[1] + imaginary[1]])


@given(st.integers(1, 12), st.floats(1e-6, 1e6), st.integers(0, 2**32))
def test_a_value_goes_to_the_nearest_level(bits, step, seed):
    adc, levels = amp.Quantizer(bits, step), step * (np.arange(2**bits) - (2**bits - 1) / 2)
    values = levels[-1] * gaussian(np.random.default_rng(seed), (2, 5), complex)
    nearest = [levels[np.abs(part[..., None] - levels).argmin(axis=-1)] for part in (values.real, values.imag)]
    assert_allclose(adc(values), nearest[0] + 1j * nearest[1])
    assert_allclose(adc(levels), levels)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(("shape", "dtype", "learn"), [((80, 100), float, False), ((70, 50), complex, True)])
def test_with_many_bits_the_result_is_the_gaussian_one(family, shape, dtype, learn):
    A, y, x, noise = sparse_batch(FAMILIES[family], *shape, dtype, rate=0.05, snr_db=50, count=1)
    adc, prior = amp.Quantizer(24, np.abs(y).max() / 2**22), amp.BernoulliGaussianPrior(0.05)
    expected = amp.ut_amp(A, y, None if learn else noise, prior, damping=0.9, max_iterations=2000)
    result = amp.ut_amp(A, adc(y), None if learn else noise, prior, output=adc)
    assert result.converged
    assert error_db(result.mean, expected.mean) < error_db(expected.mean, x) - 50
    assert_allclose(result.variance, expected.variance, rtol=0.01)
    assert_allclose(result.noise_variance, expected.noise_variance, rtol=0.01)


def condition_30(*shape, **options):
    return amp.ill_conditioned_matrix(*shape, 30, **options)


def quantized(bits, rows, columns, dtype=float, rate=0.12, snr_db=40):
    """A, the quantizer, its samples, x, σ², and the error of treating the quantizer as more noise."""
    A, y, x, noise = sparse_batch(condition_30, rows, columns, dtype, rate=rate, snr_db=snr_db, count=5)
    adc = amp.Quantizer(bits, STEPS[bits] * y.real.std())
    more = noise + np.mean(np.abs(adc(y) - y) ** 2, axis=-1)
    naive = amp.ut_amp(A, adc(y), more, amp.BernoulliGaussianPrior(rate), tolerance=1e-4, max_iterations=100)
    return A, adc, adc(y), x, noise, error_db(naive.mean, x)


@pytest.mark.parametrize(("learn_noise", "learn_prior"), [(False, False), (True, False), (False, True), (True, True)])
def test_three_bits_beat_treating_the_quantizer_as_noise_by_3_db(learn_noise, learn_prior):
    A, adc, y, x, noise, naive = quantized(3, 500, 400)
    prior = amp.BernoulliGaussianPrior(0.6, 1e6) if learn_prior else amp.BernoulliGaussianPrior(0.12)
    options = {"output": adc, "learn_prior": learn_prior, "tolerance": 1e-3}
    estimate = amp.ut_amp(A, y, None if learn_noise else noise, prior, **options)
    assert estimate.converged
    assert np.median(naive - error_db(estimate.mean, x)) > 3


@pytest.mark.parametrize("bits", [1, 2])
def test_coarse_samples_give_an_estimate_of_the_right_size_and_variance(bits):
    A, adc, y, x, noise, naive = quantized(bits, 400, 200, complex, rate=0.3, snr_db=20)
    estimate = amp.ut_amp(A, y, noise, amp.BernoulliGaussianPrior(0.3), output=adc, tolerance=1e-3)
    assert error_db(estimate.mean, x).mean() < naive.mean()
    # A posterior mean is orthogonal to its error. Five draws of 60 entries tell the size of x to 3%.
    assert np.vdot(estimate.mean, x).real / np.vdot(estimate.mean, estimate.mean).real == pytest.approx(1, abs=0.12)
    assert np.sum(np.abs(estimate.mean - x) ** 2) / estimate.variance.sum() == pytest.approx(1, abs=0.3)


def test_signs_with_a_learned_prior_give_the_direction_and_a_warning():
    A, adc, y, x, _, _ = quantized(1, 400, 100, rate=0.1)
    with pytest.warns(RuntimeWarning, match="5 of 5 observations: the quantizer gave only signs"):
        estimate = amp.ut_amp(
            A, y, None, amp.BernoulliGaussianPrior(0.5, 1e-6), output=adc, learn_prior=True, max_iterations=100
        )
    unit = [values / np.linalg.norm(values, axis=-1, keepdims=True) for values in (estimate.mean, x)]
    assert np.median(error_db(*unit)) < -15
    assert_allclose(estimate.prior.rate * estimate.prior.variance * A.squared_norm / 400, (adc.step / 1.596) ** 2, 1e-3)


def test_a_learned_noise_variance_is_that_before_the_quantizer():
    A, adc, y, _, noise, _ = quantized(2, 600, 100, complex, snr_db=8)
    learned = amp.ut_amp(A, y, None, amp.BernoulliGaussianPrior(0.12), output=adc, tolerance=1e-4).noise_variance
    assert_allclose(learned, noise, rtol=4 * 1.5 / np.sqrt(600))  # two bits widen the error of 600 samples by half


@pytest.mark.parametrize(("points", "matrix_dtype"), [(QPSK, complex), ([1, -1], complex), ([1, -1], float)])
def test_symbols_come_through_one_bit_receivers(points, matrix_dtype):
    random, adc = np.random.default_rng(0), amp.Quantizer(1, 2)
    A, x = gaussian(random, (160, 16), matrix_dtype) / 4, random.choice(points, (10, 16))
    y = adc(x @ A.T + 0.2 * gaussian(random, (10, 160), complex))
    assert_allclose(amp.ut_amp(A, y, 0.04, amp.DiscretePrior(points), output=adc).mean, x, atol=0.05)


class MoreNoise:
    def denoise(self, y, p, variance):
        gain = variance / (variance + 0.3)
        return p + gain * (y - p), gain * 0.3


@pytest.mark.parametrize("shape", [(20, 30), (30, 20)])
@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("noise", [0, 0.1])
def test_a_users_gaussian_output_gives_lmmse(shape, dtype, noise):
    random = np.random.default_rng(1)
    A, mean = amp.correlated_matrix(*shape, 0.8, dtype=dtype), gaussian(random, shape[1], dtype)
    y = A @ (mean + gaussian(random, shape[1], dtype)) + 0.5 * gaussian(random, shape[0], dtype)
    estimate = amp.ut_amp(A, y, noise, amp.GaussianPrior(mean), output=MoreNoise())
    assert_allclose(estimate.mean, lmmse(A, y, noise + 0.3, mean), atol=1e-6)


def test_a_users_output_may_give_labels():
    class Labels:
        def denoise(self, y, p, variance):
            sign, deviation = 2 * y - 1, np.sqrt(variance)
            t = sign * p / deviation
            ratio = np.exp(norm.logpdf(t) - norm.logcdf(t))
            return p + sign * deviation * ratio, variance * (1 - ratio * (ratio + t))

    A, adc, y, _, noise, _ = quantized(1, 120, 40, snr_db=10)
    arguments = noise, amp.BernoulliGaussianPrior(0.12)
    expected = amp.ut_amp(A, y, *arguments, output=adc).mean
    assert_allclose(amp.ut_amp(A, y > 0, *arguments, output=Labels()).mean, expected, atol=1e-5)


class Returns:
    def __init__(self, denoise):
        self.denoise = denoise


def erasures(y, p, variance):
    return np.where(y == 0, p, y), np.where(y == 0, variance, 0)


def erasures_in_place(y, p, variance):
    p[y != 0] = y[y != 0]
    return p, np.where(y == 0, variance, 0)


@pytest.mark.parametrize(
    ("unit", "denoise"), [(1, erasures_in_place), (2.0**60, lambda y, *belief: erasures(y / 2.0**60, *belief))]
)
def test_a_users_output_may_work_in_place_and_in_any_unit(unit, denoise):
    A, y, _, noise = sparse_batch(condition_30, 60, 40, rate=0.1, snr_db=30, count=2)
    y[:, ::3], prior = 0, amp.BernoulliGaussianPrior(0.1)
    expected = amp.ut_amp(A, y, noise, prior, output=Returns(erasures)).mean
    assert_allclose(amp.ut_amp(A, unit * y, noise, prior, output=Returns(denoise)).mean, expected, atol=1e-9)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"y": [0.5, 0.7]}, r"y holds 0.7, which is not a level of Quantizer\(bits=2, step=1.0\)"),
        ({"y": [0.5, 2.5]}, "up to ±1.5"),
        ({"A": 1j * np.eye(2)}, "y is real, but A or the prior is complex"),
        ({"output": amp.Quantizer}, "is not an output"),
        ({"output": 3}, "is not an output"),
        ({"output": amp.GaussianPrior()}, "is not an output"),
        ({"output": Returns(lambda y, p, v: (p[:1], v))}, "returned the shapes"),
        ({"output": Returns(lambda y, p, v: p)}, "did not return a pair"),
        ({"output": Returns(lambda y, p, v: (p, -v))}, "negative or complex variance"),
        ({"output": Returns(lambda y, p, v: (p + 0j, v))}, "for a real p"),
        ({"output": Returns(lambda y, p, v: (p * np.nan, v))}, "returned NaN"),
        ({"prior": amp.LaplacePrior()}, "MAP form"),
    ],
)
def test_what_cannot_work_is_refused(change, message):
    good = {"A": np.eye(2), "y": [0.5, -1.5], "prior": amp.GaussianPrior(), "output": amp.Quantizer(2, 1)}
    with pytest.raises(InputError, match=message):
        amp.ut_amp(noise_variance=0.1, **good | change)


@pytest.mark.parametrize(("bits", "step"), [(0, 1), (2.5, 1), (33, 1), (3, 0), (3, -1), (3, np.inf), (3, [1, 2])])
def test_bad_quantizers_are_refused(bits, step):
    with pytest.raises(InputError, match="is not allowed"):
        amp.Quantizer(bits, step)
