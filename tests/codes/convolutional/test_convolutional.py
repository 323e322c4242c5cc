import pickle
import warnings

import komm
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.codes.reference import all_messages, shift_register
from turbo_eq.codes.convolutional.code import ConvolutionalCode
from turbo_eq.codes.convolutional.trellis import Trellis
from turbo_eq.codes.names import parse_code
from turbo_eq.inputs.errors import InputError


def digits(bits):
    return "".join(map(str, bits))


def test_the_highest_bit_taps_the_current_input():
    assert digits(ConvolutionalCode((0o171, 0o133)).encode([1])) == "11101111000111"


def test_impulse_response_of_a_recursive_code():
    coded = parse_code("rsc:13,15").encode([1, 0, 0, 0, 0, 0, 0, 0])
    assert (digits(coded[0:16:2]), digits(coded[1:16:2])) == ("10000000", "11110010")


@pytest.mark.filterwarnings("ignore:.*catastrophic")
@given(st.integers(1, 8), st.integers(2, 5), st.booleans(), st.integers(1, 40), st.integers(0, 999))
def test_encoder_equals_a_shift_register_that_ends_in_state_zero(memory, outputs, recursive, length, seed):
    rng = np.random.default_rng(seed)
    generators = rng.integers(1, 2 << memory, outputs).tolist()
    generators[0] |= 1 << memory
    bits = rng.integers(0, 2, length)
    expected, state = shift_register(generators, recursive, bits, tail=True)
    code = ConvolutionalCode([f"{each:o}" for each in generators], recursive=recursive)
    assert state == 0
    np.testing.assert_array_equal(code.encode(bits), expected.ravel())


@pytest.mark.parametrize(("name", "length"), [("conv:133,171", 6), ("conv:7,5", 9), ("rsc:13,15", 8), ("rsc:7,5", 5)])
def test_tail_biting_path_ends_where_it_began(name, length):
    code = parse_code(f"{name}:termination=tail-biting")
    for bits in all_messages(length)[::5]:
        paths = [shift_register(code.generators, code.recursive, bits, state) for state in range(2**code.memory)]
        (circle,) = [coded for start, (coded, end) in enumerate(paths) if start == end]
        np.testing.assert_array_equal(code.encode(bits), circle.ravel())


def test_recursive_tail_biting_avoids_multiples_of_the_period():
    code = parse_code("rsc:13,15:termination=tail-biting")
    assert [code.message_length(2 * steps) for steps in (2, 13, 14, 15, 7000)] == [0, 13, 13, 15, 6999]
    with pytest.raises(InputError, match="period"):
        code.encode(np.ones(14, int))


def test_agrees_with_komm():
    rng = np.random.default_rng(0)
    peer = komm.TerminatedConvolutionalCode(komm.ConvolutionalCode([[0o155, 0o117]]), 50)  # mirrored generators
    code, bits, llr = parse_code("conv:133,171"), rng.integers(0, 2, (3, 50)), 2 * rng.normal(size=(3, 112))
    np.testing.assert_array_equal(code.encode(bits), peer.encode(bits))
    np.testing.assert_allclose(code.decode(llr).posterior, komm.BCJRDecoder(peer).decode(llr), atol=1e-4)


@pytest.mark.parametrize(
    "pattern", ["101,110", ("101", "110"), [[1, 0, 1], [1, 1, 0]], np.array([[1, 0, 1], [1, 1, 0]])]
)
def test_puncturing_by_a_pattern(pattern):
    code = ConvolutionalCode((5, 7), termination="unterminated", puncture=pattern)
    assert digits(code.encode([1] * 12)) == "1100011001100110"


@pytest.mark.parametrize(
    ("rate", "kept"), [("2/3", "A0 B0 A1"), (0.75, "A0 B0 A1 B2"), ("5/6", "A0 B0 A1 B2 A3 B4"), ("1/2", "A0 B0")]
)
def test_rates_keep_the_bits_that_802_11_sends(rate, kept):
    places = [2 * int(bit[1]) + "AB".index(bit[0]) for bit in kept.split()]
    bits = np.random.default_rng(0).integers(0, 2, 54)
    mother = parse_code("conv:133,171").encode(bits).reshape(-1, 2 * (len(places) - 1))
    np.testing.assert_array_equal(ConvolutionalCode("133,171", rate=rate).encode(bits), mother[:, places].ravel())


def test_removed_bits_come_back_as_llr_zero():
    llr, sent = np.random.default_rng(0).normal(size=28), np.resize([True, True, True, False], 28)
    punctured, mother = parse_code("conv:7,5:rate=2/3").decode(llr[sent]), parse_code("conv:7,5").decode(llr * sent)
    np.testing.assert_array_equal(punctured.extrinsic, mother.extrinsic[sent])
    np.testing.assert_array_equal(punctured.posterior, mother.posterior)


@given(
    st.sampled_from(["conv:7,5", "conv:133,171:rate=5/6", "rsc:13,15,17:puncture=11,10,01"]),
    st.sampled_from(["terminated", "tail-biting", "unterminated"]),
    st.integers(0, 200),
)
def test_the_message_is_the_longest_that_fits(name, termination, capacity):
    code = parse_code(f"{name}:termination={termination}")
    fitting = [0]
    for length in range(1, capacity + 1):
        try:
            fitting += [length] * (code.coded_length(length) <= capacity)
        except InputError:
            assert termination == "tail-biting"
    assert code.message_length(capacity) == max(fitting)
    if max(fitting):
        assert len(code.encode(np.ones(max(fitting), int))) == code.coded_length(max(fitting))


@pytest.mark.parametrize(
    ("generators", "distance"), [((7, 5), 5), ((0o23, 0o35), 7), ((0o133, 0o171), 10), ((0o557, 0o663, 0o711), 18)]
)
def test_textbook_free_distances(generators, distance):
    assert Trellis(generators).free_distance() == distance


def test_catastrophic_exactly_when_the_generators_share_a_factor():
    for first in range(1, 16):
        for second in range(8, 16):
            common = komm.BinaryPolynomial.gcd(komm.BinaryPolynomial(first), komm.BinaryPolynomial(second))
            assert Trellis((first, second)).is_catastrophic(np.ones((1, 2), bool)) == (int(common).bit_count() > 1)


@pytest.mark.parametrize("name", ["conv:6,5", "conv:7,5:puncture=11,00", "conv:5,7:puncture=11,10"])
def test_catastrophic_codes_get_a_warning(name):
    with pytest.warns(UserWarning, match="catastrophic"):
        parse_code(name)


@pytest.mark.parametrize(("generators", "meant"), [((171, 133), "0o171, 0o133"), ((23, 35), "0o23, 0o35")])
def test_decimal_generators_get_a_warning(generators, meant):
    with pytest.warns(UserWarning, match="octal|catastrophic") as caught:
        ConvolutionalCode(generators)
    assert meant in str(caught[0].message)


def test_decimal_generators_of_too_much_memory_get_the_hint():
    with pytest.raises(InputError, match="0o561, 0o753"):
        ConvolutionalCode((561, 753))


def test_good_codes_get_no_warning():
    good = [(7, 5), (0o13, 0o15), (0o15, 0o17), (0o23, 0o35), (0o53, 0o75), (0o171, 0o133), (0o247, 0o371)]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for generators in [*good, (0o561, 0o753), (0o25, 0o33, 0o37), (0o13, 0o15, 0o17), (0o47, 0o53, 0o75)]:
            ConvolutionalCode(generators)
        for rate in ("2/3", "3/4", "5/6"):
            ConvolutionalCode((0o133, 0o171), rate=rate)
        ConvolutionalCode((0o37, 0o21), recursive=True)
    assert not caught


def test_survives_pickling():
    code = parse_code("rsc:13,15:rate=2/3")
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(code)).encode([1, 0, 1]), code.encode([1, 0, 1]))
