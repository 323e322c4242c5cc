import codecs

import pytest
from hypothesis import given
from hypothesis import strategies as st

from turbo_eq.files import decoding
from turbo_eq.files.reading import Reading
from turbo_eq.inputs.errors import InputError

TEXT = "Kanal für Büro 3\n1 2 –3\n"


def decode_text(content, where):
    return decoding.decode_text(Reading(where), content)


def read_text(path, setting, limit):
    return decode_text(decoding.read_bytes(Reading(f"{setting} {path}"), str(path), limit=limit), setting)


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (b"", "utf-8"),
        (b"", "cp1252"),
        (b"", "utf-16-le"),
        (b"", "utf-16-be"),
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF8 * 2, "utf-8"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (codecs.BOM_UTF32_LE, "utf-32-le"),
        (codecs.BOM_UTF32_BE, "utf-32-be"),
    ],
)
def test_every_encoding_and_line_ending_gives_the_same_text(tmp_path, mark, encoding, ending):
    (tmp_path / "a").write_bytes(mark + TEXT.replace("\n", ending).encode(encoding))
    assert read_text(tmp_path / "a", "--code", limit=1000) == TEXT


@pytest.mark.parametrize("encoding", ["cp1251", "cp932", "utf-16-le"])
def test_numbers_survive_a_title_in_another_script(encoding):
    assert decode_text("Канал\n1 2\n".encode(encoding), "x").endswith("\n1 2\n")


def test_the_limit_is_exact(tmp_path):
    (tmp_path / "a").write_bytes(b"12345")
    assert read_text(tmp_path / "a", "--code", limit=5) == "12345"
    with pytest.raises(InputError, match="--code .* limit of 4 bytes"):
        read_text(tmp_path / "a", "--code", limit=4)


@pytest.mark.parametrize(
    ("name", "message"),
    [("gone", "does not exist"), ("", "is a folder"), ("a\0", "cannot be read"), ("a" * 999, "can")],
)
def test_what_is_no_file_is_refused(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        read_text(tmp_path / name, "--code", limit=10)


@pytest.mark.parametrize("content", [bytes(16), "12".encode("utf-16")[:-1]])
def test_binary_and_cut_content_is_refused(content):
    with pytest.raises(InputError, match="not a text file"):
        decode_text(content, "x")


@given(st.binary())
def test_any_bytes_give_clean_text_or_a_refusal(content):
    try:
        text = decode_text(content, "x")
    except InputError:
        return
    assert not set(text) & {"\r", "\0"}
