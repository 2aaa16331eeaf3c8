"""The numeric arrays in a `.mat` or `.npz` file, by name. No object in them is ever built."""

import struct
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from swrnet.errors import InputError
from swrnet.recordings.guards import check_file, reading

MAX_LOADED_BYTES = 4e9
MAX_DEPTH = 4


def read_variables(path: Path) -> dict[str, Any]:
    """A struct's fields are named `struct.field`. Large arrays of MATLAB 7.3 stay on disk."""
    if path.suffix.lower() == ".npz":
        with reading(path, "a NumPy archive"):
            return _npz(path)
    with reading(path, "a MATLAB file"):
        with path.open("rb") as file:
            is_hdf5 = b"\x89HDF" in (file.read(4), file.read(512)[508:])
        return dict(_mat_73(path) if is_hdf5 else _mat_5(path))


def is_numeric(value: Any) -> bool:
    return getattr(value, "dtype", None) is not None and value.dtype.kind in "iuf"


def _npz(path: Path) -> dict[str, Any]:
    arrays = {}
    with zipfile.ZipFile(path) as archive:
        members = [each for each in archive.infolist() if each.filename.endswith(".npy")]
        if sum(each.file_size for each in members) > MAX_LOADED_BYTES:
            raise InputError(
                f"{path.name} unpacks to over {MAX_LOADED_BYTES / 1e9:.0f} GB, the limit for .npz. "
                "Save the signal as .npy, which is read in blocks."
            )
        for member in members:
            with archive.open(member) as file:
                if b"'|O'" in file.read(128):
                    continue  # pickled objects
                file.seek(0)
                arrays[member.filename[:-4]] = np.lib.format.read_array(file, allow_pickle=False)
    return {name: array for name, array in arrays.items() if is_numeric(array)}


def _mat_73(path: Path) -> Iterator[tuple[str, Any]]:
    import h5py

    found: list[tuple[str, Any]] = []
    open_hdf5(path).visititems(lambda name, item: found.append((name, item)))
    for name, item in found:
        if isinstance(item, h5py.Dataset) and is_numeric(item) and not name.startswith("#"):
            if item.attrs.get("MATLAB_empty"):
                yield name.replace("/", "."), np.empty((0, 0))
            elif item.attrs.get("MATLAB_class") not in (b"char", "char"):
                yield name.replace("/", "."), Transposed(item)


def open_hdf5(path: Path) -> Any:
    """With room for the chunks that one block of samples crosses, so that each is unpacked once."""
    import h5py

    return h5py.File(path, "r", rdcc_nbytes=2**28, rdcc_nslots=100_003)


class Transposed:
    """An HDF5 dataset the way round that MATLAB shows it. `T` is the dataset itself."""

    def __init__(self, dataset: Any) -> None:
        self.T, self.dtype, self.shape = dataset, dataset.dtype, dataset.shape[::-1]

    def __getitem__(self, key: tuple[Any, ...]) -> np.ndarray:
        return np.asarray(self.T[key[::-1]]).T

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self.T[()], dtype=dtype).T


def _mat_5(path: Path) -> Iterator[tuple[str, Any]]:
    check_file(path, MAX_LOADED_BYTES, "a .mat file not saved with -v7.3")
    content = memoryview(path.read_bytes())
    if content[124:128] != b"\x00\x01IM":
        raise InputError(
            f"{path.name} is not a MATLAB file of version 5 or later from a little-endian "
            "computer. Save it again with -v7 or -v7.3."
        )
    for kind, body in _elements(content[128:]):
        if kind == _COMPRESSED:
            kind, body = next(_elements(_unpack(body, path)))
        if kind == _MATRIX:
            yield from _arrays(body, None, 0)


# SciPy's reader is not used: one wrong byte can crash the interpreter inside it.
_MATRIX, _COMPRESSED, _STRUCT = 14, 15, 2
_TYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_NUMERIC_CLASSES, _COMPLEX_FLAG = range(6, 16), 0x800


def _elements(content: memoryview) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at < len(content):
        kind, size = struct.unpack_from("<II", content, at)
        if kind >> 16:  # a small element shares eight bytes with its tag
            yield kind & 0xFFFF, content[at + 4 : at + 4 + (kind >> 16)]
            at += 8
        elif kind == 0 or at + 8 + size > len(content):
            raise EOFError("a variable is cut short")
        else:
            yield kind, content[at + 8 : at + 8 + size]
            at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _unpack(body: memoryview, path: Path) -> memoryview:
    unpacker = zlib.decompressobj()
    content = unpacker.decompress(body, int(MAX_LOADED_BYTES))
    if unpacker.unconsumed_tail:
        raise InputError(f"{path.name} unpacks to over 4 GB. Save it with -v7.3.")
    if not unpacker.eof:
        raise EOFError("a variable is cut short")
    return memoryview(content)


def _arrays(matrix: memoryview, name: str | None, depth: int) -> Iterator[tuple[str, Any]]:
    """Numeric arrays, and those in single structs. Text, cells and objects are passed over."""
    parts = _elements(matrix)
    flags = struct.unpack_from("<I", next(parts)[1])[0] if len(matrix) else 0
    if flags & _COMPLEX_FLAG or flags & 0xFF not in (_STRUCT, *_NUMERIC_CLASSES):
        return
    shape = np.frombuffer(next(parts)[1], "<i4").tolist()
    own_name = bytes(next(parts)[1]).decode("latin-1")
    name = name or own_name
    if flags & 0xFF != _STRUCT:
        kind, values = next(parts)
        if name:  # the one without a name holds MATLAB's own bookkeeping
            yield name, np.frombuffer(values, "<" + _TYPES[kind]).reshape(shape, order="F")
    elif shape == [1, 1] and depth < MAX_DEPTH:
        width = struct.unpack_from("<I", next(parts)[1])[0]
        names = bytes(next(parts)[1])
        for at, (_, value) in zip(range(0, len(names), width), parts, strict=True):
            field = names[at : at + width].split(b"\0")[0].decode("latin-1")
            yield from _arrays(value, f"{name}.{field}", depth + 1)
