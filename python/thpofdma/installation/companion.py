"""What GNU Radio Companion sees. It runs on its own Python, and never in a virtual environment."""

import json
import os
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

from .._abi import PACKAGE_FOLDER, read_build
from ..errors import InputError

_PROBE = """
import importlib.util, json, site
from gnuradio import gr
from gnuradio.grc.core.Config import Config

package = importlib.util.find_spec("gnuradio.thpofdma")
print(json.dumps({
    "block_folders": Config(gr.version(), prefs=gr.prefs()).block_paths,
    "local_blocks_path": gr.prefs().get_string("grc", "local_blocks_path", ""),
    "settings_folder": str(gr.paths.userconf() if hasattr(gr, "paths") else gr.userconf_path()),
    "user_site": site.getusersitepackages(),
    "package_file": package and package.origin,
}))
"""

# What a shell may add, and what Companion lacks when it is started from the desktop's menu.
_SHELL_VARIABLES = ("PYTHONPATH", "GRC_BLOCKS_PATH")


@dataclass(frozen=True)
class CompanionView:
    block_folders: list[str]
    local_blocks_path: str
    settings_folder: str
    user_site: str
    package_file: str | None

    def block_problem(self) -> str | None:
        # Of two definitions of a block, Companion keeps the one that it reads last.
        found = {
            file.name: file
            for folder in self.block_folders
            for file in Path(folder).rglob("*.block.yml")
        }
        for ours in block_files():
            theirs = found.get(ours.name)
            if theirs is None or not theirs.is_file():
                return f"does not look in {blocks_folder()}"
            if theirs.read_bytes() != ours.read_bytes():
                return f"takes another version of the blocks from {theirs.parent}"
        return None

    def import_problem(self) -> str | None:
        if self.package_file is None:
            return "cannot import gnuradio.thpofdma"
        folder = Path(self.package_file).parent
        return None if folder.samefile(PACKAGE_FOLDER) else f"imports another copy from {folder}"

    def problems(self) -> list[str]:
        return [problem for problem in (self.block_problem(), self.import_problem()) if problem]


def blocks_folder() -> Path:
    return (PACKAGE_FOLDER / read_build().blocks_folder).resolve()


def block_files() -> list[Path]:
    return sorted(blocks_folder().glob("thpofdma*.block.yml"))


def companion_python() -> list[str] | None:
    """The interpreter that Companion's script names, or None if Companion is not installed."""
    script = shutil.which("gnuradio-companion") or shutil.which("grcc")
    if script is None:
        return None
    with open(script, "rb") as file:
        first_line = os.fsdecode(file.readline(4096))
    names_python = first_line.startswith("#!") and "python" in first_line
    return first_line[2:].split() if names_python else [read_build().interpreter]


def ask_companion(python: list[str], with_shell_variables: bool) -> CompanionView:
    environment = {
        name: value
        for name, value in os.environ.items()
        if with_shell_variables or name not in _SHELL_VARIABLES
    }
    command = [*python, "-c", _PROBE]
    try:
        answer = subprocess.run(
            command, env=environment, cwd="/", capture_output=True, text=True, timeout=120
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        reason = type(error).__name__
    else:
        if answer.returncode == 0:
            return CompanionView(**json.loads(answer.stdout.splitlines()[-1]))
        reason = (answer.stderr.splitlines() or [f"exit status {answer.returncode}"])[-1]
    raise InputError(
        f"Companion's Python, {' '.join(python)}, cannot load Companion ({reason}); "
        "reinstall GNU Radio"
    )
