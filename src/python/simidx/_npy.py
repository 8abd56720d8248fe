"""A temporary `.npy` file, in which vectors that are no column of the data reach the library."""

import array
import contextlib
import os
import struct
import sys
import tempfile
import weakref
from typing import Any

from ._columns import is_missing
from ._errors import VECTOR_FILE_SUFFIX, ArgumentError, InputError
from ._sources import to_list

_HEADER_BYTES = 128
_BYTE_ORDER = "<" if sys.byteorder == "little" else ">"
_ELEMENTS = ("i1", "f2", "f4", "f8")
_COPIED_ROWS = 4096


class VectorFile:
    """Rows that are not written hold zeros, which match nothing. The file goes when this object does."""

    def __init__(self, rows: int, length: int, element: str = "f4") -> None:
        self.length, self._row_bytes = length, length * int(element[1:])
        self._descriptor, self.path = tempfile.mkstemp(VECTOR_FILE_SUFFIX)
        weakref.finalize(self, _remove, self._descriptor, self.path)
        header = repr({"descr": _BYTE_ORDER + element, "fortran_order": False, "shape": (rows, length)})
        size = _HEADER_BYTES - 10
        os.write(
            self._descriptor, b"\x93NUMPY\1\0" + struct.pack("<H", size) + f"{header:{size - 1}}\n".encode()
        )
        os.ftruncate(self._descriptor, _HEADER_BYTES + rows * self._row_bytes)

    def write(self, first_row: int, content: bytes) -> None:
        place, rest = _HEADER_BYTES + first_row * self._row_bytes, memoryview(content)
        while rest:
            written = os.pwrite(self._descriptor, rest, place)
            place, rest = place + written, rest[written:]

    def read(self, row: int) -> bytes:
        return os.pread(self._descriptor, self._row_bytes, _HEADER_BYTES + row * self._row_bytes)

    @staticmethod
    def of(vectors: Any) -> "VectorFile":
        """`vectors` is an array of two dimensions, or a list or a column of vectors and nulls."""
        vectors = on_the_cpu(vectors)
        if len(getattr(vectors, "shape", ())) == 2 and hasattr(vectors, "__array__"):
            return VectorFile._of_matrix(vectors.__array__())
        if isinstance(vectors, bytes | dict) or not hasattr(vectors, "__iter__") or hasattr(vectors, "tocsr"):
            raise ArgumentError(
                f"vector= cannot be of type {type(vectors).__name__}; "
                "name a column or a .npy file, or give a dense array with a row for each"
            )
        return VectorFile._of_rows(to_list(vectors))

    @staticmethod
    def _of_matrix(matrix: Any) -> "VectorFile":
        if matrix.dtype.kind not in "fiub" or not matrix.shape[1]:
            return VectorFile._of_rows(matrix.tolist())
        element = matrix.dtype.str[1:] if matrix.dtype.str[1:] in _ELEMENTS else "f8"
        file = VectorFile(len(matrix), matrix.shape[1], element)
        for start in range(0, len(matrix), _COPIED_ROWS):
            file.write(start, matrix[start : start + _COPIED_ROWS].astype(element, copy=False).tobytes())
        return file

    @staticmethod
    def _of_rows(rows: list[Any]) -> "VectorFile":
        file = None
        for row, vector in enumerate(rows):
            if is_missing(vector):
                continue
            numbers = numbers_of(vector, "d")
            if numbers is None:
                raise InputError(
                    f"vector=, row {row}: it is no list of numbers; give one for each row, or None"
                )
            file = file or VectorFile(len(rows), len(numbers), "f8")
            if len(numbers) != file.length:
                raise InputError(
                    f"vector=, row {row}: the vector has a length of {len(numbers)}, "
                    f"but the others have {file.length}; make them all with one model"
                )
            file.write(row, numbers.tobytes())
        if rows and not file:
            raise InputError(
                "vector=: every vector is missing, so their length is unknown; give rows of zeros"
            )
        return file or VectorFile(0, 1)


def on_the_cpu(values: Any) -> Any:
    """A tensor of PyTorch may be on a GPU, carry gradients, or be of a type that NumPy lacks."""
    return values.detach().float().cpu().numpy() if hasattr(values, "detach") else values


def numbers_of(vector: Any, code: str) -> "array.array[Any] | None":
    """One vector as an array of `f` or `d`. None unless it is a sequence of one or more numbers."""
    vector = on_the_cpu(vector)
    try:
        if hasattr(vector, "tobytes") and getattr(vector, "ndim", 0) == 1 and vector.dtype.kind in "fiu":
            return array.array(code, vector.astype(code).tobytes()) or None
        return None if isinstance(vector, str | bytes | dict) else array.array(code, to_list(vector)) or None
    except (TypeError, OverflowError):
        return None


def _remove(descriptor: int, path: str) -> None:
    os.close(descriptor)
    with contextlib.suppress(FileNotFoundError):
        os.unlink(path)
