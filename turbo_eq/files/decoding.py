"""From a path to bytes, and from bytes to text, however it was saved."""

import codecs
import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from turbo_eq.files.reading import Reading, split_options
from turbo_eq.inputs.errors import InputError, shown

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = {(codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32", (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16"}
_CODE_PAGES = ("cp1251", "gbk", "cp932", "cp949", "big5", "cp1250")
_inputs: dict[str, tuple[int, int]] = {}  # the size and time of each file that this process has read


def read_bytes(reading: Reading, path: str, *, limit: int) -> bytes:
    """The content of a file, which may have `limit` bytes."""
    where = split_options(reading.where)[0]
    try:
        file = Path(path).expanduser()
        if file.is_dir():
            raise InputError(f"{where} is a folder. Give a file.")
        with file.open("rb") as stream:
            status = os.fstat(stream.fileno())
            content = b"" if status.st_size > limit else stream.read((status.st_size or limit) + 1)  # a pipe has size 0
    except InputError:
        raise
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{where} does not exist. Check the file's name and folder.") from None
    except (OSError, ValueError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{where} cannot be read ({reason}). Check the file's name and permissions.") from None
    if max(status.st_size, len(content)) > limit:
        raise InputError(f"{where} is larger than the limit of {limit:,} bytes. Give a smaller file.")
    _inputs[os.path.realpath(file)] = status.st_size, status.st_mtime_ns
    return content


def is_input(path: Path) -> bool:
    """Whether this process has read the file at `path`, as it is now."""
    with suppress(OSError):
        status = path.stat()
        same = [name for name, known in _inputs.items() if known == (status.st_size, status.st_mtime_ns)]
        return any(Path(name).exists() and path.samefile(name) for name in same)
    return False


def decode_text(reading: Reading, content: bytes, formats: str = "UTF-8 text") -> str:
    """`content` as text, with "\\n" ending its lines.

    Without the option `encoding`, it takes UTF-8 and UTF-16 with or without a byte-order mark, and UTF-32 with one.
    Anything else is read as Windows-1252, which agrees with the other Windows code pages on digits, signs and dashes.
    """
    encoding = reading.encoding or _shown_encoding(content)
    try:
        text = (
            content.decode(encoding) if encoding else content.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")
        )
    except (LookupError, ValueError):
        if reading.encoding:
            reading.refuse(f"is not in the encoding {shown(encoding)}. Give one such as cp1251, gbk or cp932.")
        text = "\0"
    if "\0" in text:
        reading.refuse(f"is not a text file, or is cut off. Save it as {formats}.")
    text = text.lstrip("\ufeff").removesuffix("\x1a")  # DOS tools end a file with Ctrl-Z
    # Python's csv module writes \r\r\n on Windows when the file is opened without newline="".
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def doubt_encoding(reading: Reading, content: bytes, texts: Iterable[str], *, has_option: bool = True) -> None:
    """Warn if one of the `texts` that are shown to the user depends on a code page that the file does not name."""
    text = next((each for each in texts if not each.isascii()), "")
    if not text or reading.encoding or _shown_encoding(content):
        return
    lines = (line for line in content.splitlines() if text in line.decode("cp1252", "replace"))
    line = next(lines, b"")
    start = line.decode("cp1252", "replace").find(text)
    others = []
    for page in _CODE_PAGES:
        with suppress(UnicodeDecodeError):
            others += [f"{shown(line[start : start + len(text)].decode(page))} in {page}"] if line else []
    remedy = "Add its encoding to the file's name, as in :encoding=cp1252, or save" if has_option else "Save"
    reading.warn(
        f"is not UTF-8, and was read as Windows-1252 (cp1252), which gives {shown(text)}"
        f"{'; that is ' * bool(others)}{', '.join(others)}. {remedy} it as UTF-8."
    )


def _shown_encoding(content: bytes) -> str | None:
    """The encoding, if the content shows it. UTF-16 has the zero bytes of its digits on one side of each pair."""
    if marked := next((name for marks, name in _MARKS.items() if content.startswith(marks)), None):
        return marked
    even, odd = content[0::2].count(0), content[1::2].count(0)
    if max(even, odd) > 4 * min(even, odd) and 8 * max(even, odd) >= len(content):
        return "utf-16-be" if even > odd else "utf-16-le"
    with suppress(UnicodeDecodeError):
        content.decode()
        return "utf-8"
    return None
