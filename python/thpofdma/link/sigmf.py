"""A terminal's samples in SigMF, with all that decoding them needs in the metadata."""

import dataclasses
import json
import os
import reprlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..storage import PathLike
from .settings import LinkSettings
from .sigmf_reader import DATA, META, Recording, find

# By the link's version. A major step, so that a reader of the older one says to upgrade.
EXTENSION_VERSIONS = {1: "1.0.0", 2: "2.0.0", 3: "3.0.0"}
# A reader refuses a setting that it does not know, so a released extension never gains one.
_FIRST_KEYS = ("n_subcarriers", "n_users", "n_rx", "n_tx", "fft_len", "cp_len", "data_symbols")
_SETTINGS_KEYS = {
    1: (*_FIRST_KEYS, "coded"),
    2: (*_FIRST_KEYS, "coded", "version"),
    3: (*_FIRST_KEYS, "coded", "version", "resource_block"),
}
DATATYPE = "cf32_le"


@dataclass(frozen=True)
class Capture:
    recordings: list[Recording]  # their channels, in order, are the antennas
    settings: LinkSettings
    user: int | None


def paths(name: PathLike) -> tuple[Path, Path]:
    """The metadata file and the data file, given either or their common stem."""
    stem = os.fspath(name).removesuffix(META).removesuffix(DATA)
    return Path(stem + META), Path(stem + DATA)


def metadata(settings: LinkSettings, user: int, sample_rate: float, description: str) -> bytes:
    arguments = {key: getattr(settings, key) for key in _SETTINGS_KEYS[settings.version]}
    version = EXTENSION_VERSIONS[settings.version]
    extension = {"name": "thpofdma", "version": version, "optional": True}
    fields = {
        "core:version": "1.0.0",
        "core:datatype": DATATYPE,
        "core:num_channels": settings.n_rx,
        "core:sample_rate": sample_rate,
        "core:recorder": "gr-thpofdma",
        "core:description": description,
        "core:extensions": [extension],
        "thpofdma:settings": arguments,
        "thpofdma:user": user,
    }
    document = {"global": fields, "captures": [{"core:sample_start": 0}], "annotations": []}
    return json.dumps(document, indent=2).encode() + b"\n"


def read(
    names: Sequence[PathLike], settings: LinkSettings | None = None, user: int | None = None
) -> Capture:
    """`settings` and `user` overrule the recorded ones."""
    # A shell's wildcard names each recording twice, by its metadata and by its data.
    found = {store.label(meta): (store, meta) for name in names for store, meta in find(name)}
    recordings = [Recording(*place) for place in found.values()]
    _agreed(recordings, "core:sample_rate")
    if settings is None:
        settings = _recorded_settings(recordings)
    channels = sum(each.n_channels for each in recordings)
    if channels != settings.n_rx:
        raise InputError(
            f"the link has n_rx = {settings.n_rx}, but the channels in {', '.join(found)} number "
            f"{channels}; name one recording for each antenna, or correct the settings"
        )
    return Capture(
        recordings, settings, _agreed(recordings, "thpofdma:user") if user is None else user
    )


def settings_from(arguments: Any, source: str) -> LinkSettings:
    """From a JSON object of its arguments. `source` names that object in a message."""
    known = [field.name for field in dataclasses.fields(LinkSettings)]
    if not isinstance(arguments, dict):
        raise InputError(f'{source} is not a JSON object, such as {{"n_users": 4, "version": 3}}')
    if unknown := [name for name in arguments if name not in known]:
        raise InputError(f"{source} has the key {unknown[0]!r}; give any of {', '.join(known)}")
    for name, value in arguments.items():
        if isinstance(value, float) and value.is_integer():  # to JSON, 32.0 is 32
            arguments[name] = int(value)
    try:
        return LinkSettings(**arguments)
    except InputError as error:
        raise InputError(f"{source}: {error}") from error


def _recorded_settings(recordings: list[Recording]) -> LinkSettings:
    for each in recordings:
        _check_extension(each)
    arguments = _agreed(recordings, "thpofdma:settings")
    if arguments is None:
        raise InputError(
            f"{recordings[0].label} does not say which link it holds; give the arguments of "
            """LinkSettings and a user, as in --settings '{"n_users": 4, "version": 3}' --user 0"""
        )
    return settings_from(arguments, f"thpofdma:settings of {recordings[0].label}")


def _check_extension(recording: Recording) -> None:
    declared = recording.fields.get("core:extensions")
    known = [version.split(".")[0] for version in EXTENSION_VERSIONS.values()]
    for each in declared if isinstance(declared, list) else []:
        if isinstance(each, dict) and each.get("name") == "thpofdma":
            version = str(each.get("version"))
            if version.split(".")[0] not in known:
                raise InputError(
                    f"{recording.label}: its thpofdma extension has version {version}; "
                    "upgrade gr-thpofdma"
                )


def _agreed(recordings: list[Recording], key: str) -> Any:
    """The value of a key in all the recordings that have it, or None."""
    holders = [each for each in recordings if each.fields.get(key) is not None]
    for other in holders[1:]:
        if other.fields[key] != holders[0].fields[key]:
            values = " and ".join(reprlib.repr(each.fields[key]) for each in (holders[0], other))
            raise InputError(
                f"{holders[0].label} and {other.label} differ in {key} ({values}); "
                "give the antennas of one terminal, recorded together"
            )
    return holders[0].fields[key] if holders else None
