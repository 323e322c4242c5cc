"""What all codes have in common."""

import numpy as np
import pytest

from tests.codes.reference import awgn_llrs
from turbo_eq.codes.names import parse_code
from turbo_eq.inputs.errors import InputError
from turbo_eq.lanes.soft import to_soft_lanes

CODES = {
    "none": 100,
    "conv:7,5": 100,
    "conv:133,171:rate=3/4": 100,
    "conv:557,663,711": 100,
    "conv:7,5:termination=tail-biting": 100,
    "rsc:13,15:termination=tail-biting": 10,
    "ldpc:wifi-648-1/2": 324,
    "ldpc:wifi-648-1/2:algorithm=min-sum": 324,
    "turbo:lte-104": 104,
    "turbo:lte-104:rate=1/2": 104,
}
every_code = pytest.mark.parametrize(("name", "length"), CODES.items())


@every_code
@pytest.mark.parametrize("shape", [(), (0,), (3, 7)])
@pytest.mark.parametrize("size", [4, 1e4, np.inf])
def test_the_message_comes_back_in_any_batch_shape(name, length, shape, size):
    code, bits = parse_code(name), np.random.default_rng(0).integers(0, 2, (*shape, length))
    coded = code.encode(bits)
    decoded = code.decode(size * (1 - 2.0 * coded))
    np.testing.assert_array_equal(decoded.bits, bits)
    assert decoded.extrinsic.shape == coded.shape
    assert (abs(decoded.extrinsic) < 40.001).all()
    np.testing.assert_array_equal(np.sign(decoded.extrinsic), (1 - 2.0 * coded) * (name != "none"))


@every_code
def test_a_frame_does_not_depend_on_the_others_in_its_batch(name, length):
    code, rng = parse_code(name), np.random.default_rng(0)
    coded = code.encode(rng.integers(0, 2, (16, length)))
    turns = [awgn_llrs(coded, 0.5, np.linspace(-1, 6, 16)[:, None], rng) for _ in range(3)]
    for llr in turns:
        llr[0] = 50 * rng.normal(size=llr.shape[1])

    def outputs(frames, lane):
        decoder = code.lane_decoder(length)
        return [np.concatenate(decoder.decode(to_soft_lanes(llr[frames]))[:2])[:, lane] for llr in turns]

    for frame in (0, 3, 8, 15):
        np.testing.assert_array_equal(outputs(slice(None), frame), outputs([frame], 0))


@every_code
def test_reset_forgets_and_the_input_is_left_alone(name, length):
    code = parse_code(name)
    ratios = to_soft_lanes(np.random.default_rng(0).normal(size=(16, code.coded_length(length))))
    decoder, original = code.lane_decoder(length), ratios.copy()
    first = decoder.decode(ratios).extrinsic.copy()
    decoder.reset()
    np.testing.assert_array_equal(decoder.decode(ratios).extrinsic, first)
    np.testing.assert_array_equal(ratios, original)


def test_takes_arrays_of_any_type_and_layout():
    code, llr = parse_code("conv:7,5"), np.random.default_rng(0).integers(-5, 6, (18, 70))
    expected = code.decode(llr.astype(float)).extrinsic
    for each in (
        llr,
        llr.tolist(),
        llr.astype("f2"),
        llr.astype("f4"),
        llr.astype(">f8"),
        np.asfortranarray(llr, float),
    ):
        np.testing.assert_array_equal(code.decode(each).extrinsic, expected)


@pytest.mark.parametrize(
    ("name", "llr", "message"),
    [
        ("conv:7,5", [0, 1, 1, 0, 1, 1], "1 - 2.0 \\* bits"),
        ("conv:7,5", np.ones(6, bool), "hard bits"),
        ("conv:7,5", [1, 2, np.nan, 1, 2, 3], "NaN"),
        ("conv:7,5", np.where(np.arange(2000) == 1905, np.nan, 1).reshape(20, 100), "NaN"),
        ("conv:7,5", np.ones(7), "one has 6"),
        ("conv:7,5", np.ones(4), "no codeword"),
        ("turbo:lte-40", np.ones(120), "one has 132"),
        ("none", np.broadcast_to(1.0, 10**7), "limit"),
    ],
)
def test_decode_refuses(name, llr, message):
    with pytest.raises(InputError, match=message):
        parse_code(name).decode(llr)


@pytest.mark.parametrize(
    ("name", "bits", "message"),
    [("conv:7,5", [0, 2], "0 and 1"), ("conv:7,5", [], "at least one"), ("ldpc:wifi-648-1/2", [0, 1], "Give 324 bits")],
)
def test_encode_refuses(name, bits, message):
    with pytest.raises(InputError, match=message):
        parse_code(name).encode(bits)
