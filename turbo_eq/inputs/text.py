"""Reading users' text files, however they were saved."""

import codecs
import os
from pathlib import Path

from turbo_eq.inputs.errors import InputError, shown

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: str | os.PathLike[str], setting: str, *, limit: int) -> str:
    """The text of the file that `setting` names, with "\\n" ending its lines. The file may have `limit` bytes.

    Takes UTF-8 and UTF-16 with or without a byte-order mark, and UTF-32 with one. Anything else is read as
    Windows-1252, which agrees with the other Windows code pages on digits, signs and dashes.
    """
    return decode_text(read_bytes(path, setting, limit=limit), f"{setting} {shown(path)}")


def read_bytes(path: str | os.PathLike[str], setting: str, *, limit: int) -> bytes:
    """The content of the file that `setting` names, which may have `limit` bytes."""
    where = f"{setting} {shown(path)}"
    try:
        file = Path(path).expanduser()
        if file.is_dir():
            raise IsADirectoryError
        with file.open("rb") as stream:
            too_large = os.fstat(stream.fileno()).st_size > limit
            content = b"" if too_large else stream.read(limit + 1)  # a pipe does not know its size
    except IsADirectoryError:
        raise InputError(f"{where} is a folder. Give a file.") from None
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{where} does not exist. Check the file's name and folder.") from None
    except (OSError, ValueError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{where} cannot be read ({reason}). Check the file's name and permissions.") from None
    if too_large or len(content) > limit:
        raise InputError(f"{where} is larger than the limit of {limit:,} bytes. Give a smaller file.")
    return content


def decode_text(content: bytes, where: str) -> str:
    """`content` as `read_text` returns it. `where` starts the message if it is not text."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None) or _unmarked_utf16(content)
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"{where} is cut off, or is not a text file. Save it again as UTF-8 text.") from None
        text = content.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(f"{where} is not a text file. Save it as UTF-8 text.")
    text = text.lstrip("\ufeff").removesuffix("\x1a")  # DOS tools end a file with Ctrl-Z
    # Python's csv module writes \r\r\n on Windows when the file is opened without newline="".
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _unmarked_utf16(content: bytes) -> str | None:
    """UTF-16 shows in the zero bytes of its digits and line ends, which fall on one side of each pair."""
    even, odd = content[0::2].count(0), content[1::2].count(0)
    if max(even, odd) <= 4 * min(even, odd) or 8 * max(even, odd) < len(content):
        return None
    return "utf-16-be" if even > odd else "utf-16-le"
