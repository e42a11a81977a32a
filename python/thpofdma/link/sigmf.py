"""A terminal's samples as a SigMF pair, with all that decoding them needs in the metadata."""

import dataclasses
import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..storage import PathLike
from .settings import LinkSettings

EXTENSION_VERSION = "1.0.0"
DATATYPE = "cf32_le"
MAX_METADATA_BYTES = 2**24


@dataclass(frozen=True)
class Capture:
    data: Path  # the antennas' samples, interleaved
    settings: LinkSettings
    user: int


def paths(name: PathLike) -> tuple[Path, Path]:
    """The metadata file and the data file, given either or their common stem."""
    stem = os.fspath(name).removesuffix(".sigmf-meta").removesuffix(".sigmf-data")
    return Path(f"{stem}.sigmf-meta"), Path(f"{stem}.sigmf-data")


def metadata(settings: LinkSettings, user: int, sample_rate: float, description: str) -> bytes:
    extension = {"name": "thpofdma", "version": EXTENSION_VERSION, "optional": True}
    fields = {
        "core:version": "1.0.0",
        "core:datatype": DATATYPE,
        "core:num_channels": settings.n_rx,
        "core:sample_rate": sample_rate,
        "core:recorder": "gr-thpofdma",
        "core:description": description,
        "core:extensions": [extension],
        "thpofdma:settings": dataclasses.asdict(settings),
        "thpofdma:user": user,
    }
    document = {"global": fields, "captures": [{"core:sample_start": 0}], "annotations": []}
    return json.dumps(document, indent=2).encode() + b"\n"


def read(name: PathLike) -> Capture:
    meta, data = paths(name)
    for path in (meta, data):
        if not (path.is_file() and os.access(path, os.R_OK)):
            raise InputError(f"cannot read {path}; a recording is a .sigmf-meta and a .sigmf-data")
    try:
        with meta.open("rb") as file:
            fields = json.loads(file.read(MAX_METADATA_BYTES))["global"]
        return _capture(fields, data)
    except InputError as error:
        raise InputError(f"{meta}: {error}") from error
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(
            f"{meta} is not SigMF with the fields of the thpofdma extension ({error!r}); "
            "record with `link --record`, or add the fields as docs/link-formats.md shows"
        ) from error


def _capture(fields: dict[str, Any], data: Path) -> Capture:
    version = {each["name"]: each["version"] for each in fields["core:extensions"]}["thpofdma"]
    if version.split(".")[0] != EXTENSION_VERSION.split(".")[0]:
        raise InputError(f"its thpofdma extension has version {version}; upgrade gr-thpofdma")
    settings = LinkSettings(**fields["thpofdma:settings"])
    found = fields["core:datatype"], fields.get("core:num_channels", 1)
    if found != (DATATYPE, settings.n_rx):
        raise InputError(
            f"it holds {found[1]} channels of {found[0]}, and its link needs "
            f"{settings.n_rx} of {DATATYPE}; convert the samples"
        )
    if data.stat().st_size < 8 * settings.n_rx:
        raise InputError(f"{data.name} holds no samples; record again")
    return Capture(data, settings, fields["thpofdma:user"])
