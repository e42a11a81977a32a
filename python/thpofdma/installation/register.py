"""Makes Companion find this installation, for the current user."""

import os
import re
from pathlib import Path

from .._abi import PACKAGE_FOLDER
from ..errors import InputError
from ..storage import atomic_write
from .companion import CompanionView, blocks_folder

_SECTION = re.compile(r"\s*\[\s*([^]]*?)\s*\]")
_SETTING = re.compile(r"(\s*local_blocks_path\s*=[ \t]*)[^#\r\n]*?([ \t]*(?:#.*)?\r?\n?)", re.I)


def register(view: CompanionView) -> list[str]:
    """Changes only what Companion lacks, and returns a line for each change."""
    changes = []
    try:
        if view.import_problem():
            changes.append(_link_package(Path(view.user_site)))
        if view.block_problem():
            changes.append(_add_blocks_folder(view))
    except OSError as error:
        raise InputError(
            f"cannot change {error.filename}: {error.strerror}; check who owns your home folder"
        ) from error
    return changes


def _link_package(user_site: Path) -> str:
    """A link to the package alone, since the rest of its folder could shadow the system's NumPy."""
    link = user_site / "gnuradio" / PACKAGE_FOLDER.name
    target = PACKAGE_FOLDER.resolve()
    if link.is_symlink():
        link.unlink()
    elif link.exists():
        raise InputError(f"{link} holds another installation; uninstall that one first")
    link.parent.mkdir(parents=True, exist_ok=True)
    link.symlink_to(target)
    return f"linked {link} to {target}"


def _add_blocks_folder(view: CompanionView) -> str:
    ours = str(blocks_folder())
    if set(ours) & {"#", os.pathsep}:
        raise InputError(
            f"Companion's settings cannot name {ours}; install in a folder without '#' or ':'"
        )
    others = [path for path in view.local_blocks_path.split(os.pathsep) if path not in ("", ours)]
    settings = Path(view.settings_folder, "config.conf")
    settings.parent.mkdir(parents=True, exist_ok=True)
    text = os.fsdecode(settings.read_bytes()) if settings.exists() else ""
    mode = settings.stat().st_mode if settings.exists() else None
    with atomic_write(settings) as file:
        if mode is not None:
            os.fchmod(file.fileno(), mode)
        file.write(os.fsencode(with_blocks_path(text, os.pathsep.join([*others, ours]))))
    return f"added {ours} to local_blocks_path in {settings}"


def with_blocks_path(text: str, value: str) -> str:
    """Sets [grc] local_blocks_path and keeps every other byte, which configparser would not."""
    lines = text.splitlines(keepends=True)
    section, heading, setting = "", None, None
    for number, line in enumerate(lines):
        if match := _SECTION.match(line):
            section = match[1].lower()
            heading = number if section == "grc" else heading
        elif section == "grc" and (match := _SETTING.fullmatch(line)):
            setting = number, match[1] + value + match[2]
    if setting:
        lines[setting[0]] = setting[1]
        return "".join(lines)
    if lines and not lines[-1].endswith("\n"):
        lines[-1] += "\n"
    if heading is None:
        heading = len(lines)
        lines.append("[grc]\n")
    lines.insert(heading + 1, f"local_blocks_path = {value}\n")
    return "".join(lines)
