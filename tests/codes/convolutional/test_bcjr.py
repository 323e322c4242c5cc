import numpy as np
import pytest
from scipy.special import logsumexp

from tests.codes.reference import all_messages, awgn_llrs, bounded, enumerate_map, log_map
from turbo_eq.codes.convolutional.bcjr import Bcjr
from turbo_eq.codes.convolutional.trellis import Trellis
from turbo_eq.codes.names import parse_code
from turbo_eq.lanes.soft import to_soft_lanes

SHORT_CODES = [
    "conv:3,1",
    "conv:7,5",
    "conv:7,5:termination=unterminated",
    "conv:7,5:termination=tail-biting",
    "rsc:13,15",
    "rsc:13,15:rate=2/3:termination=unterminated",
    "rsc:13,15:termination=tail-biting",
    "conv:133,171:rate=3/4",
    "conv:557,663,711",
    "conv:5,7,7,7,5,7,5,5",
]


@pytest.mark.parametrize("deviation", [0.01, 2, 10, 60])
@pytest.mark.parametrize("name", SHORT_CODES)
def test_equals_enumeration(name, deviation):
    """The inputs fit no codeword, so the larger ones contradict each other far beyond float32's range."""
    code, messages = parse_code(name), all_messages(8)
    codewords = code.encode(messages)
    llr = bounded(deviation * np.random.default_rng(0).normal(size=(19, codewords.shape[1])))
    extrinsic, posterior = enumerate_map(messages, codewords, llr)
    decoded = code.decode(llr)
    np.testing.assert_allclose(decoded.extrinsic, bounded(extrinsic), atol=3e-4)
    np.testing.assert_allclose(decoded.posterior, bounded(posterior), atol=3e-4)


@pytest.mark.parametrize("ebn0_db", [3, 7, 10, 12])
def test_equals_log_map_on_honest_inputs_up_to_the_bound(ebn0_db):
    code, rng = parse_code("conv:7,5"), np.random.default_rng(0)
    llr = bounded(awgn_llrs(code.encode(rng.integers(0, 2, (16, 200))), 0.5, ebn0_db, rng))
    extrinsic, posterior, _ = log_map(code.generators, False, llr)
    decoded, in_range = code.decode(llr), abs(llr + bounded(extrinsic)) < 65
    np.testing.assert_allclose(decoded.posterior, bounded(posterior[:, :200]), atol=1e-4)
    np.testing.assert_allclose(decoded.extrinsic[in_range], bounded(extrinsic)[in_range], atol=1e-3)
    np.testing.assert_allclose(decoded.extrinsic, bounded(extrinsic), rtol=0.05, atol=1e-3)


def test_windows_change_nothing():
    code, rng = parse_code("conv:133,171"), np.random.default_rng(0)
    llr = awgn_llrs(code.encode(rng.integers(0, 2, (2, 300))), 0.5, 1, rng)  # three windows, the last one short
    extrinsic, posterior, _ = log_map(code.generators, False, llr)
    np.testing.assert_allclose(code.decode(llr).extrinsic, bounded(extrinsic), atol=1e-4)
    np.testing.assert_allclose(code.decode(llr).posterior, bounded(posterior[:, :300]), atol=1e-4)


def test_long_frames_of_many_states_need_little_memory():
    assert Bcjr.bytes_needed(Trellis((0o561, 0o753)), 65536) < 25e6  # all of β would be over 1 GB


@pytest.mark.parametrize(("name", "length"), [("conv:7,5", 33), ("rsc:13,15", 40), ("conv:133,171:rate=3/4", 120)])
def test_long_tail_biting_frames_come_close_to_the_exact_posterior(name, length):
    code, rng = parse_code(f"{name}:termination=tail-biting"), np.random.default_rng(0)
    coded = code.encode(rng.integers(0, 2, (8 if code.memory > 3 else 64, length)))
    llr = awgn_llrs(coded, length / coded.shape[1], 3, rng)
    mother = np.zeros((len(llr), 2 * length))
    mother[:, np.resize(code.pattern, 2 * length)] = llr
    passes = [log_map(code.generators, code.recursive, mother, state, state) for state in range(2**code.memory)]
    posteriors, evidence = np.array([each[1] for each in passes]), np.array([each[2] for each in passes])[..., None]
    exact = np.exp(logsumexp(evidence - np.logaddexp(0, posteriors), axis=0) - logsumexp(evidence, axis=0))
    assert abs(1 / (1 + np.exp(code.decode(llr).posterior)) - exact).mean() < 2e-3


@pytest.mark.parametrize("size", [50, 1e4, 1e300, np.inf])
@pytest.mark.parametrize("name", ["conv:7,5", "conv:133,171", "conv:557,663,711"])
def test_saturated_inputs_give_finite_outputs_with_the_right_signs(name, size):
    code, bits = parse_code(name), np.random.default_rng(0).integers(0, 2, 100)
    coded = code.encode(bits)
    llr = size * (1 - 2.0 * coded)
    llr[5::17] = 0
    decoded = code.decode(llr)
    np.testing.assert_array_equal(decoded.bits, bits)
    np.testing.assert_allclose(decoded.extrinsic, 40 * (1 - 2.0 * coded), atol=40 - 30)


@pytest.mark.parametrize("name", ["conv:7,5", "rsc:13,15", "conv:133,171", "conv:557,663,711", "conv:5,7,7,7,5,7,5,5"])
def test_corrects_bursts_of_confident_errors_up_to_half_the_free_distance(name):
    code, bits = parse_code(name), np.random.default_rng(0).integers(0, 2, (16, 60))
    llr = 40 * (1 - 2.0 * code.encode(bits))
    for frame in range(16):
        llr[frame, 30 + frame :][: (code.trellis.free_distance() - 1) // 2] *= -1
    np.testing.assert_array_equal(code.decode(llr).bits, bits)
    np.testing.assert_array_equal((code.lane_decoder(60).decode(to_soft_lanes(llr)).posterior > 1).T, bits)


@pytest.mark.parametrize("name", ["conv:7,5", "conv:557,663,711", "conv:5,7,7,7,5,7,5,5"])
@pytest.mark.parametrize("wrong", [0, 0.5])
def test_metrics_stay_normal_floats(name, wrong):
    code, rng = parse_code(name), np.random.default_rng(0)
    coded = code.encode(rng.integers(0, 2, (16, 200)))
    bcjr = Bcjr(code.trellis, 200 + code.memory)
    bcjr.run(to_soft_lanes(40 - 80.0 * (coded ^ (rng.random(coded.shape) < wrong))), 0, 0, logs=False)
    assert 2.0**-63 < bcjr._betas.min() <= bcjr._betas.max() < 2.0**63
    assert abs(np.log(bcjr.extrinsic)).max() < 40.001


@pytest.mark.parametrize("ebn0_db", [2, 4])
def test_the_llr_bound_changes_no_decision(ebn0_db):
    """On fading bits, many LLRs lie beyond the bound while errors still occur."""
    code, rng = parse_code("conv:7,5"), np.random.default_rng(0)
    bits = rng.integers(0, 2, (64, 300))
    coded = code.encode(bits)
    llr = awgn_llrs(coded, 0.5, ebn0_db + 8 * rng.normal(size=coded.shape), rng)
    unbounded = log_map(code.generators, False, llr)[1][:, :300] < 0
    assert (abs(llr) > 40).mean() > 0.05
    assert (unbounded != bits).any()
    np.testing.assert_array_equal(code.decode(llr).bits, unbounded)
