"""The file of finished drops that a study resumes from: a header, then one JSON line a drop."""

import fcntl
import json
import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from ..errors import InputError
from .tally import Values

_FORMAT = "gr-thpofdma study drops"
# Raise this whenever the same job and drop would give other numbers, so that none are mixed.
_VERSION = 1


class Journal:
    def __init__(self, file: BinaryIO) -> None:
        self._file = file

    def replay(self) -> Iterator[tuple[str, int, Values]]:
        """Yield (job, drop, values) for each whole line. A damaged drop is simply run again."""
        self._file.seek(0)
        line = self._file.readline()
        for line in self._file:
            try:
                entry = json.loads(line)
                values = {name: float(value) for name, value in entry["values"].items()}
                if all(map(math.isfinite, values.values())):
                    yield str(entry["job"]), int(entry["drop"]), values
            except (ValueError, KeyError, TypeError, AttributeError, OverflowError):
                continue
        if not line.endswith(b"\n"):
            self._file.write(b"\n")

    def record(self, job: str, drop: int, values: Values) -> None:
        _append(self._file, {"job": job, "drop": drop, "values": values})


@contextmanager
def open_journal(path: Path) -> Iterator[Journal]:
    """Open or start the journal, and keep other studies out of it."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        file = path.open("a+b")
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; choose another --out") from error
    with file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"another study is writing {path}; choose another --out") from None
        file.seek(0)
        if header := file.readline(1000):
            _check_header(path, header)
        else:
            _append(file, {"format": _FORMAT, "version": _VERSION})
        yield Journal(file)


def _check_header(path: Path, line: bytes) -> None:
    try:
        header = json.loads(line)
    except ValueError:
        header = None
    if not isinstance(header, dict) or header.get("format") != _FORMAT:
        raise InputError(f"{path} is not a study's file of drops; move it or choose another --out")
    if header.get("version") != _VERSION:
        raise InputError(
            f"{path} has version {header.get('version')} and this release resumes only version "
            f"{_VERSION}; choose another --out"
        )


def _append(file: BinaryIO, entry: object) -> None:
    file.write(json.dumps(entry, allow_nan=False, separators=(",", ":")).encode() + b"\n")
    file.flush()
