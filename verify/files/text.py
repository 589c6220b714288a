"""Opening a user's file: its size, its encoding, and its name in every refusal."""

import codecs
import os
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from verify.measures.arrays import NegativeMassError
from verify.runtime.bad_input import BadInput
from verify.runtime.limits import require_within

PathLike = str | os.PathLike[str]
# The encoding of each byte order mark. That of UTF-32 starts with that of UTF-16, so it comes first.
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


@contextmanager
def naming(path: PathLike) -> Iterator[None]:
    """Turn every failure to read into a ValueError that starts with the file's name."""
    try:
        with np.errstate(all="ignore"):  # what overflows is refused as not finite
            yield
    except NegativeMassError as error:
        raise NegativeMassError(f"{path}: {error}", error.smallest) from None
    except OSError as error:
        raise ValueError(f"{path}: cannot be read: {error.strerror or error}") from None
    except BadInput as error:
        error.args = (f"{path}: {error}",)
        raise
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


@contextmanager
def decoding(form: str) -> Iterator[None]:
    """A block that turns any error into a ValueError, since a library's reader may raise anything at a damaged file."""
    try:
        yield
    except Exception as error:
        if "VERIFY_MAX_" in str(error):
            raise
        raise ValueError(f"cannot be read as {form}: {str(error) or type(error).__name__}") from None


def library(module: str, form: str, extra: str) -> Any:
    """Import a module that only some formats need. If it is missing, say which extra installs it."""
    try:
        return import_module(module)
    except ImportError:
        package = module.partition(".")[0].removesuffix("modules")
        raise BadInput(f"is {form}, which needs {package}: install w1-verify with its extra [{extra}]") from None


def first_bytes(path: PathLike, limit_name: str = "file_bytes") -> bytes:
    """The start of a file, which tells its format, once the file is known to be within the limit."""
    file = Path(path)
    size = file.stat().st_size
    if not file.is_file():
        raise ValueError("is not a regular file")
    require_within(limit_name, size, "its size in bytes")
    with file.open("rb") as stream:
        return stream.read(16_384)


def first_lines(start: bytes) -> str:
    """The start of a file as text, even if binary data follow."""
    return _with_newlines(start.decode(_wide_encoding(start[:512]) or "utf-8", errors="replace"))


def whole_text(path: PathLike) -> str:
    return decode(Path(path).read_bytes())


def read_text(path: PathLike, limit_name: str = "file_bytes") -> str:
    """The text of a file in any common encoding, with every line end turned into a newline."""
    with naming(path):
        first_bytes(path, limit_name)
        return whole_text(path)


def decode(data: bytes) -> str:
    encoding = _wide_encoding(data[:512])
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise ValueError(f"starts as {encoding.upper()} text, but is cut short or damaged") from None
        # Code pages agree on digits and separators, so a wrong guess can garble only names and comments.
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    if "\0" in text:
        raise ValueError("is not a text file")
    return _with_newlines(text)


def _with_newlines(text: str) -> str:
    # Files that were joined keep their marks in the middle, and DOS ends a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _wide_encoding(start: bytes) -> str | None:
    for mark, encoding in MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < max(even, odd) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
