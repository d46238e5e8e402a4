"""Generator matrices from .json, .npy and .npz files. Nothing is ever unpickled."""

import io
import math
import zipfile
import zlib
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np

from dfscomm.errors import NoiseError
from dfscomm.limits import MAX_FILE_BYTES
from dfscomm.storage import read_bytes, read_json

SUFFIXES = (".json", ".npy", ".npz")


def read_generators(path: Path) -> list[np.ndarray]:
    suffix = path.suffix.lower()
    if suffix not in SUFFIXES:
        raise NoiseError(f"{path}: a noise file ends in .json, .npy or .npz")
    if suffix == ".json":
        return _json_generators(read_json(path, NoiseError), path)
    content = read_bytes(path, NoiseError)
    try:
        members = _unzipped(content) if suffix == ".npz" else [content]
        arrays = [_array(member) for member in members]
    except (ValueError, RuntimeError, TokenError, zipfile.BadZipFile, zlib.error) as cause:
        raise NoiseError(f"{path} is not a usable {suffix} file: {cause}") from None
    return [matrix for array in arrays for matrix in (array if array.ndim == 3 else [array])]


def _unzipped(content: bytes) -> list[bytes]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
            raise ValueError(f"it unpacks to more than the limit of {MAX_FILE_BYTES // 2**20} MiB")
        return [archive.read(member) for member in archive.infolist()]


def _array(content: bytes) -> np.ndarray:
    # NumPy allocates whatever the header claims, so read the header first.
    stream, npy = io.BytesIO(content), np.lib.format
    old = npy.read_magic(stream) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(stream)
    if dtype.kind not in "biufc":
        raise ValueError(f"it holds {dtype} values, not numbers (pickled objects are never read)")
    if math.prod(max(length, 1) for length in shape) * dtype.itemsize > len(content):
        raise ValueError(f"it is too short for the shape {shape} in its header")
    return np.load(io.BytesIO(content), allow_pickle=False)


def _json_generators(document: Any, path: Path) -> list[np.ndarray]:
    if isinstance(document, dict):
        found = [value for key, value in document.items() if key.strip().lower() == "generators"]
        if len(found) != 1:
            raise NoiseError(f'{path} needs one key "generators" that holds a list of matrices')
        document = found[0]
    if not isinstance(document, list):
        raise NoiseError(f"{path}: the generators must be a list of matrices")
    if document and all(_is_row(row) for row in document):
        document = [document]
    return [_matrix(rows, f"{path}: generator {i}") for i, rows in enumerate(document, start=1)]


def _is_row(value: Any) -> bool:
    return isinstance(value, list) and not any(isinstance(entry, list) for entry in value)


def _matrix(rows: Any, where: str) -> np.ndarray:
    if not isinstance(rows, list) or not all(isinstance(row, list) for row in rows):
        raise NoiseError(f"{where} is not a list of rows")
    if len({len(row) for row in rows}) > 1:
        raise NoiseError(f"{where} has rows of different lengths")
    return np.array(
        [[_entry(value, f"{where}, row {i}") for value in row] for i, row in enumerate(rows, 1)]
    )


def _entry(value: Any, where: str) -> complex:
    if isinstance(value, list) and not _is_row(value):
        raise NoiseError(f"{where}: an entry is nested too deeply")
    try:
        if isinstance(value, list):
            real, imaginary = value
            return _number(real) + 1j * _number(imaginary)
        return _number(value)
    except (ValueError, OverflowError):
        raise NoiseError(
            f"{where}: cannot read {str(value)[:40]!r}. An entry is a number, [re, im] or a "
            'string such as "0.5-0.5i"'
        ) from None


def _number(value: Any) -> complex:
    if isinstance(value, str):
        text = "".join(value.lower().replace("\u2212", "-").split())
        return complex(text.replace("*i", "i").replace("*j", "j").replace("i", "j"))
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError(value)
    return complex(value)
