import io

import numpy as np
import pytest

from turbo_eq.codes.interleavers.interleaver import parse_interleaver
from turbo_eq.codes.interleavers.permutations import read_permutation
from turbo_eq.inputs.errors import InputError

pytestmark = pytest.mark.filterwarnings("error")

ORDER = [3, 0, 4, 1, 5, 2]


@pytest.fixture
def read(tmp_path):
    def read(content, options=""):
        (tmp_path / "order.dat").write_bytes(content if isinstance(content, bytes) else content.encode())
        return parse_interleaver(f"{tmp_path / 'order.dat'}{options}").interleave(np.arange(6)).tolist()

    return read


@pytest.mark.parametrize(
    "text",
    [
        "3 0 4 1\n5 2\n",
        "p = [4 1 5 ...\n 2 6 3];",
        "p =\n Columns 1 through 4\n 4 1 5 2\n Columns 5 through 6\n 6 3\n",
        "array([3, 0, 4, 1, 5, 2], dtype=int32)",
        ",0\n0,3\n1,0\n2,4\n3,1\n4,5\n5,2\n",
        "i;pi\n1;4\n2;1\n3;5\n4;2\n5;6\n6;3\n",
        "0,1,2,3,4,5\n3,0,4,1,5,2\n",
        "4,0;1,0;5,0;2,0;6,0;3,0\n",
        "1\n\n6\n\n3 0 4 1 5 2\n",
        "position,index\n3,0\n0,1\n4,2\n1,3\n5,4\n2,5\n",
        "6\n4 1 5 2 6 3\n",
    ],
)
def test_a_permutation_as_programs_save_it(read, text):
    assert read(text) == ORDER


def test_an_index_alone_is_doubted(read):
    with pytest.warns(UserWarning, match="nothing is interleaved"):
        assert read("index,position\n0,\n1,\n2,\n3,\n4,\n5,\n") == list(range(6))


def test_a_header_of_zero_is_doubted(read):
    text = "0\n" + "\n".join(map(str, ORDER))
    with pytest.warns(UserWarning, match=":header=true"):
        assert read(text) == ORDER
    assert read(text, ":header=true") == ORDER


def test_one_of_several_is_chosen_as_the_message_says(read):
    text = "inverse = [1 3 5 0 2 4]\norder = [3 0 4 1 5 2]\n"
    with pytest.raises(InputError, match=":variable="):
        read(text)
    assert read(text, ":variable=order") == ORDER
    with pytest.raises(InputError, match="2 permutations.*first line 1"):
        read("2\n6\n3 0 4 1 5 2\n0 1 2 3 4 5\n")


@pytest.mark.parametrize("shape", [(10**30,), (-1,), (7,), (2, 2, 0)])
def test_a_header_with_a_wrong_shape_gets_one_message(read, shape):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(header, {"descr": "<i8", "fortran_order": False, "shape": shape})
    with pytest.raises(InputError, match="--interleaver"):
        read(header.getvalue() + np.array(ORDER).tobytes())


@pytest.mark.filterwarnings("error")
def test_an_index_may_come_second_and_names_of_the_inverse_get_a_warning(tmp_path):
    def read(text):
        (tmp_path / "order.csv").write_text(text, encoding="utf-8")
        return read_permutation(tmp_path / "order.csv").tolist()

    rows = "0,2\n1,0\n2,3\n3,1\n"
    assert read("2,0\n0,1\n3,2\n1,3\n") == read(f"index,permutation\n{rows}") == read(f"out,in\n{rows}") == [2, 0, 3, 1]
    for header in ("input,output", "source,destination", "index,deinterleaver"):
        with pytest.warns(UserWarning, match="where each bit goes"):
            read(f"{header}\n{rows}")
