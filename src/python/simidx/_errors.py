"""The exceptions, and the library's messages in Python's terms."""

import errno
import re

from . import _keywords, _native


class Error(Exception):
    """The base of every exception that simidx raises."""


class UsageError(Error, ValueError):
    """An argument is out of range, or contradicts another or the index's settings."""


class InputError(Error, ValueError):
    """The data cannot be read as it stands."""


class ConflictError(Error):
    """A known id came with another text."""


class NotFoundError(Error, LookupError):
    """The index has no such document or batch."""


class NotAnIndexError(Error):
    """The folder holds no index that this release can read."""


class InUseError(Error):
    """Another writer has the index open."""


class DamagedError(Error):
    """A file of the index is missing, or its bytes have changed."""


class FileError(Error, OSError):
    """The operating system refused a read or a write."""


class ArgumentError(UsageError, TypeError):
    """A keyword is unknown, or an argument is of the wrong type."""


class MissingFileError(FileError, FileNotFoundError):
    """There is no such file."""


class MissingPackageError(Error, ImportError):
    """An optional package is not installed."""


_ROW_OF_DATA = re.compile(r"(?:\(added by a program\)|the data),? line (\d+)")
# The end of the name of each temporary file of vectors. Users know those as vector=.
VECTOR_FILE_SUFFIX = ".simidx-vectors.npy"
_VECTOR_FILE = re.compile(r"(?:in row (\d+) of )?/[^:,]*" + re.escape(VECTOR_FILE_SUFFIX))
_UNPAIRED_ROW = re.compile(r"(?<=so )(row|vector) (\d+)(?= has no)")
_ADVICE_FOR_FILES = re.compile(r"\. If those are not the names, see .*")


def in_python_terms(message: str) -> str:
    """Spells options as keywords, and counts a table's rows from 0."""
    message = _ROW_OF_DATA.sub(lambda found: f"the data, row {int(found[1]) - 1}", message)
    message = message.replace("(added by a program)", "the data")
    if VECTOR_FILE_SUFFIX in message:
        message = _VECTOR_FILE.sub(
            lambda it: f"in row {int(it[1]) - 1} of vector=" if it[1] else "vector=", message
        )
        message = _UNPAIRED_ROW.sub(lambda found: f"{found[1]} {int(found[2]) - 1}", message)
    if message.startswith("the data"):
        message = _ADVICE_FOR_FILES.sub("", message)
    return _native.spell_keywords(message, _keywords.ALL)


def from_native(class_name: str, message: str, number: int | None) -> Error:
    kind: type[Error] = MissingFileError if number == errno.ENOENT else globals()[class_name]
    error = kind(in_python_terms(message))
    if isinstance(error, OSError):
        error.errno = number
    return error
