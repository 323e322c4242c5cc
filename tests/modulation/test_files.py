import numpy as np
import pytest
import scipy.io

from turbo_eq.inputs.errors import InputError
from turbo_eq.modulation.constellation import Constellation
from turbo_eq.modulation.names import parse_modulation

pytestmark = pytest.mark.filterwarnings("error")

POINTS = np.array([1, 1j, -1j, -1])


@pytest.fixture
def read(tmp_path):
    def read(text, options=""):
        (tmp_path / "mine.mod").write_text(text, encoding="utf-8")
        return parse_modulation(f"{tmp_path / 'mine.mod'}{options}").points

    return read


@pytest.mark.parametrize(
    "text",
    [
        "#Symbol\tI\t\tQ\n2\t0\n0\t2\n0\t-2\n-2\t0\n",
        "1,0\n0,1\n0,-1\n-1,0\n",
        "1, 1j, -1j, -1",
        "1 0 0 -1\n0 1 -1 0\n",
        "Q,I\n0,1\n1,0\n-1,0\n0,-1\n",
        "I,Q,remark\n1,0,east\n0,1,north\n0,-1,south\n-1,0,west\n",
        "x,y\n1,0\n0,1\n0,-1\n-1,0\n",
        "bits,I,Q\n00,1,0\n01,0,1\n11,-1,0\n10,0,-1\n",
        "bits,I,Q\n0,1,0\n1,0,1\n11,-1,0\n10,0,-1\n",
        ",re,im,label\n0,1,0,0\n1,0,1,1\n2,-1,0,3\n3,0,-1,2\n",
        "index,b0,b1,I,Q\n1,0,0,1,0\n2,0,1,0,1\n3,1,1,-1,0\n4,1,0,0,-1\n",
        "symbol,point\n0,1\n1,1j\n3,-1\n2,-1j\n",
        "00 1 0\n01 0 1\n11 -1 0\n10 0 -1\n",
        "1 0 1\n0 1 2\n-1 0 4\n0 -1 3\n",
        "0 0 1 0\n0 1 0 1\n1 1 -1 0\n1 0 0 -1\n",
        "label,radius,angle_deg\n0,1,0\n1,1,90\n3,1,180\n2,1,270\n",
        '{"points": ["1", "1j", "-1", "-1j"], "labels": ["00", "01", "11", "10"]}',
        '{"points": [[1, 0], [0, 1], [-1, 0], [0, -1]], "bits": [[0, 0], [0, 1], [1, 1], [1, 0]]}',
    ],
)
def test_points_are_ordered_by_their_labels(read, text):
    np.testing.assert_allclose(read(text), POINTS, atol=1e-12)


def test_labels_beside_the_points_count_or_are_refused(tmp_path):
    path, order = tmp_path / "mine.mat", [0, 1, 3, 2]
    scipy.io.savemat(path, {"points": POINTS[order], "labels": order})
    np.testing.assert_allclose(parse_modulation(path).points, POINTS)
    scipy.io.savemat(path, {"points": POINTS[order], "labels": ["00", "01", "11", "10"]})
    with pytest.raises(InputError, match="labels .*cannot be read"):
        parse_modulation(path)


def test_two_columns_that_may_be_labels_and_levels_are_asked_about(read):
    text = "0,-3\n1,-1\n3,1\n2,3\n"
    with pytest.raises(InputError, match="label,level or I,Q"):
        read(text)
    np.testing.assert_allclose(read("label,level\n" + text) * 5**0.5, [-3, -1, 3, 1])
    np.testing.assert_allclose(read("I,Q\n" + text) * 8.5**0.5, [-3j, 1 - 1j, 3 + 1j, 2 + 3j])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,0\n0,1\n-1,0\n", "mine.mod.*2, 4, 8"),
        ("label,I,Q\n0,1,0\n0,0,1\n2,-1,0\n3,0,-1\n", "each label once"),
        ("I,Q,probability\n1,0,0.4\n0,1,0.1\n-1,0,0.1\n0,-1,0.4\n", "probability, which is not understood"),
    ],
)
def test_what_is_no_constellation_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("name", "expected"), [("QAM16", "qam"), ("qam-16", "qam"), ("PSK16", "psk"), ("16 PSK", "psk")]
)
def test_the_order_may_follow_the_name(name, expected):
    np.testing.assert_array_equal(parse_modulation(name).points, getattr(Constellation, expected)(16).points)


@pytest.mark.parametrize(
    "text",
    [
        "y,x\n0,1\n1,0\n-1,0\n0,-1\n",
        "radius,angle/pi\n1,0\n1,0.5\n1,1.5\n1,1\n",
        "name,I,Q\neast,1,0\nnorth,0,1\nsouth,0,-1\nwest,-1,0\n",
    ],
)
def test_names_tell_the_order_and_unit_of_columns(read, text):
    np.testing.assert_allclose(read(text), POINTS, atol=1e-12)


def test_points_far_off_centre_get_a_warning_whose_remedies_work(read):
    polar, levels = "1,0\n1,90\n1,270\n1,180\n", "-1,3416\n-0,4472\n0,4472\n1,3416\n"
    for text in (polar, levels):
        with pytest.raises(UserWarning, match="far off centre"):
            read(text)
    np.testing.assert_allclose(read(f"magnitude,phase_deg\n{polar}"), POINTS, atol=1e-12)
    np.testing.assert_allclose(read(levels, ":decimal=comma"), np.array([-3, -1, 1, 3]) / 5**0.5, atol=1e-4)


def test_a_point_that_overflows_gets_one_message(read):
    with pytest.raises(InputError):
        read("1,0\n0,1e3081\n-1,0\n0,-1\n")
