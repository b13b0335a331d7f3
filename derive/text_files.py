"""Users' text files, in whichever encoding their editor or spreadsheet chose."""

import codecs
from pathlib import Path

from derive.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path) -> bytes:
    """A file's contents, or an error that says why not."""
    try:
        return path.read_bytes()
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', None) or error}") from None


def decode(data: bytes, name: object) -> str:
    """Text with plain line ends, from UTF-8, UTF-16 or UTF-32, or failing those from the Western Windows code page."""
    encodings = [encoding for mark, encoding in _MARKS if data.startswith(mark)][:1]
    if not encodings and b"\0" in data[:64]:
        encodings = ["utf-16-le" if data[1:64:2].count(0) > data[:64:2].count(0) else "utf-16-be"]
    for encoding in encodings or ("utf-8-sig", "cp1252"):
        try:
            text = data.decode(encoding)
        except UnicodeError:
            continue
        if "\0" not in text:
            return text.removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    raise InputError(f"{name} is not a text file; save it as UTF-8")


def read_text(path: Path) -> str:
    """A text file's contents."""
    return decode(read_bytes(path), path)
