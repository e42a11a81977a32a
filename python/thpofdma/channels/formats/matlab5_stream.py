"""The tagged elements that a MATLAB v5 variable is made of."""

import math
import struct
import zlib
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

TAG_BYTES = 8

_BLOCK_BYTES = 2**20
_MATRIX, _COMPRESSED = 14, 15
_NUMBER_TYPES = {
    **dict(enumerate(("i1", "u1", "i2", "u2", "i4", "u4", "f4"), 1)),
    9: "f8",
    12: "i8",
    13: "u8",
}


class VariableStream:
    """One top-level variable, inflated as its bytes are asked for."""

    def __init__(self, file: IO[bytes], byte_order: str, start: int) -> None:
        self._file, self._byte_order = file, byte_order
        self._inflater = zlib.decompressobj()
        self._compressed = False
        self.position = 0
        file.seek(start)
        kind, self.n_bytes = self.tag()
        self.start, self.end = start, start + TAG_BYTES + self.n_bytes
        if kind == _COMPRESSED:
            self._compressed = True
            kind, self.n_bytes = self.tag()
        if kind != _MATRIX:
            raise ValueError(f"an element of type {kind} stands in place of a variable")
        self.position = 0

    def rewound(self) -> "VariableStream":
        return VariableStream(self._file, self._byte_order, self.start)

    def tag(self) -> tuple[int, int]:
        """The type and the length in bytes of the element that follows."""
        kind, n_bytes = struct.unpack(self._byte_order + "II", self._read(TAG_BYTES))
        return kind, n_bytes

    def text(self) -> str:
        return self._element(most_bytes=_BLOCK_BYTES)[1].decode("latin-1")

    def integers(self) -> list[int]:
        _, data = self._element(most_bytes=_BLOCK_BYTES)
        return [int(value) for value in np.frombuffer(data, self._byte_order + "i4")]

    def numbers(self, shape: tuple[int, ...]) -> NDArray[Any]:
        """MATLAB may store these in a narrower type than that of their variable."""
        kind, data = self._element(most_bytes=8 * math.prod(shape))
        if kind not in _NUMBER_TYPES:
            raise ValueError(f"an element of type {kind} stands in place of numbers")
        return np.frombuffer(data, self._byte_order + _NUMBER_TYPES[kind]).reshape(shape, order="F")

    def skip_to(self, position: int) -> None:
        while self.position < position:
            self._read(min(position - self.position, _BLOCK_BYTES))

    def verify_checksum(self) -> None:
        """zlib does so when it reaches the end."""
        while self._compressed and not self._inflater.eof:
            self._read_some(_BLOCK_BYTES)

    def _element(self, most_bytes: int) -> tuple[int, bytearray]:
        tag = self._read(TAG_BYTES)
        kind, n_bytes = struct.unpack(self._byte_order + "II", tag)
        if kind >> 16:  # Up to four bytes are stored inside the tag itself.
            return kind & 0xFFFF, tag[4 : 4 + (kind >> 16)]
        if n_bytes > most_bytes:
            raise ValueError(f"an element has {n_bytes} bytes, not {most_bytes} or fewer")
        data = self._read(n_bytes)
        self._read(-n_bytes % TAG_BYTES)
        return kind, data

    def _read(self, n_bytes: int) -> bytearray:
        data = bytearray()
        while len(data) < n_bytes:
            data += self._read_some(min(n_bytes - len(data), _BLOCK_BYTES))
        self.position += n_bytes
        return data

    def _read_some(self, most_bytes: int) -> bytes:
        if not self._compressed:
            stored = data = self._file.read(most_bytes)
        elif self._inflater.eof:
            stored = data = b""
        else:
            stored = self._inflater.unconsumed_tail or self._file.read(2**16)
            data = self._inflater.decompress(stored, most_bytes)
        if not stored and not data:
            raise EOFError("a variable ends early")
        return data
