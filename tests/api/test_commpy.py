import warnings
from pathlib import Path

import numpy as np
import pytest

from turbo_eq.api.commpy import from_commpy
from turbo_eq.inputs.errors import InputError

coding = pytest.importorskip("commpy.channelcoding")
modulation = pytest.importorskip("commpy.modulation")
DESIGNS = Path(coding.__file__).parent / "designs" / "ldpc"


def trellis(memory, generators, **options):
    return coding.Trellis(np.array([memory]), np.array([generators]), **options)


@pytest.mark.parametrize(
    ("source", "name"),
    [
        (trellis(6, [0o133, 0o171], polynomial_format="Matlab"), "conv:133,171"),
        (trellis(6, [0o133, 0o171]), "conv:155,117"),  # CommPy's default puts the current input in the lowest bit
        (trellis(2, [5, 7, 7]), "conv:5,7,7"),
    ],
)
def test_trellis_gives_the_same_coded_bits(source, name):
    bits = np.random.default_rng(0).integers(0, 2, 40)
    assert from_commpy(source).name == name
    np.testing.assert_array_equal(from_commpy(source).encode(bits), coding.conv_encode(bits, source))


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize(
    ("generators", "feedback", "name"), [([1, 7], 5, "rsc:5,7"), ([7, 5], 7, "rsc:7,5"), ([1, 3], [[7]], "rsc:7,5")]
)
def test_recursive_trellis_gives_the_same_coded_bits(generators, feedback, name):
    source = trellis(2, generators, feedback=feedback if np.isscalar(feedback) else np.array(feedback), code_type="rsc")
    code, bits = from_commpy(source, termination="unterminated"), np.random.default_rng(0).integers(0, 2, 40)
    assert code.name == f"{name}:termination=unterminated"
    np.testing.assert_array_equal(code.encode(bits), coding.conv_encode(bits, source, termination="cont"))


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("code_type", ["rsc", "default"])
def test_commpys_tail_of_a_recursive_code_is_warned_of_and_the_remedy_works(code_type):
    source = trellis(3, [0o13, 0o15], feedback=0o13, code_type=code_type)
    bits = np.random.default_rng(0).integers(0, 2, (60, 20))
    llr = 5 - 10.0 * np.array([coding.conv_encode(each, source) for each in bits])
    with pytest.warns(UserWarning, match="termination='unterminated' and drop the last 3 decoded bits"):
        assert (from_commpy(source).encode(bits) != (llr < 0)).any()
    with warnings.catch_warnings(action="error"):
        np.testing.assert_array_equal(from_commpy(source, termination="unterminated").decode(llr).bits[:, :-3], bits)
        assert from_commpy(source, termination="terminated").name == "rsc:13,15"
        from_commpy(trellis(2, [7, 5]))


def test_decoders_agree_with_the_llr_sign_reversed():
    source, rng = trellis(2, [7, 5]), np.random.default_rng(0)
    code, bits = from_commpy(source), rng.integers(0, 2, 60)
    llr = 4 * (1 - 2.0 * code.encode(bits) + 0.5 * rng.normal(size=124))
    np.testing.assert_array_equal(code.decode(llr).bits, coding.viterbi_decode(-llr, source, decoding_type="soft")[:60])


def test_posterior_equals_map_decode():
    source, received = trellis(2, [7, 5]), np.random.default_rng(0).normal(size=(30, 2))
    theirs, _ = coding.map_decode(received[:, 0], received[:, 1], source, 1.0, np.zeros(30), mode="compute")
    ours = from_commpy(source, termination="unterminated").decode(-2 * received.ravel())  # CommPy sends 1 as +1
    np.testing.assert_allclose(ours.posterior, -theirs, atol=1e-4)


@pytest.mark.parametrize(
    "modem",
    [modulation.QAMModem(16), modulation.PSKModem(8), modulation.PSKModem(2), modulation.Modem([-3, -1, 1, 3], False)],
)
def test_modem_keeps_its_labels(modem):
    rng, constellation, scale = np.random.default_rng(0), from_commpy(modem), np.sqrt(modem.Es)
    bits = rng.integers(0, 2, 48)
    sent = modem.modulate(bits)
    received = sent + 0.3 * scale * rng.normal(size=(len(sent), 2)) @ [1, 1j]
    np.testing.assert_allclose(constellation.map(bits) * scale, sent, atol=1e-6)
    theirs = modem.demodulate(received, "soft", 0.5 * modem.Es)
    np.testing.assert_allclose(constellation.demap(received / scale, 0.5), -theirs, atol=1e-3)
    assert constellation.is_real == (modem.m <= 4)


@pytest.mark.parametrize(
    ("design", "shape"),
    [
        ("gallager/96.33.964.txt", (96, 48)),
        ("gallager/96.3.963.txt", (96, 50)),  # two of its rows are redundant
        ("wimax/960.720.a.txt", (960, 720)),
        ("wimax/1440.720.txt", (1440, 720)),
    ],
)
def test_design_files_and_their_dicts(design, shape):
    code = from_commpy(DESIGNS / design, iterations=5)
    matrix = code.parity_check
    neighbours = -np.ones((matrix.shape[0], matrix.sum(axis=1).max()), np.int32)
    for row, columns in enumerate(matrix.tolil().rows):
        neighbours[row, : len(columns)] = columns
    parameters = {"n_cnodes": matrix.shape[0], "n_vnodes": matrix.shape[1], "cnode_adj_list": neighbours.ravel()}
    assert (code.coded_bits, code.message_bits) == shape
    assert from_commpy(parameters, iterations=5) == from_commpy({"parity_check_matrix": matrix}, iterations=5) == code


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (coding.Trellis(np.array([2, 1]), np.array([[5, 7, 0], [0, 2, 3]])), "rate 2/3"),
        (trellis(2, [4, 5], feedback=np.array([[7]])), "first output"),
        ({"n_vnodes": 4}, "n_cnodes"),
        (3.5, "cannot convert a float"),
    ],
)
def test_refusals(source, message):
    with pytest.raises(InputError, match=message):
        from_commpy(source)
