"""The checks of `gr-thpofdma doctor`. Importing the package has already proved the ABI."""

import importlib
import platform
import shlex
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from gnuradio import gr

from .. import _kernels
from .._abi import PACKAGE_FOLDER, read_build
from ..errors import InputError
from .companion import ask_companion, block_files, blocks_folder, companion_python

_LIBRARIES = ("scipy.special", "h5py", "matplotlib.figure", "threadpoolctl", "tqdm")


@dataclass(frozen=True)
class Finding:
    """A finding that passes may still come with advice."""

    subject: str
    passed: bool
    detail: str
    remedy: str = ""


def examine() -> list[Finding]:
    return [_interpreter(), _abi(), _libraries(), _simd(), _companion()]


def _interpreter() -> Finding:
    detail = (
        f"{sys.executable} ({platform.python_version()}) imports gr-thpofdma "
        f"{read_build().version} from {PACKAGE_FOLDER}"
    )
    return Finding("interpreter", True, detail)


def _abi() -> Finding:
    build = read_build()
    detail = (
        f"built for GNU Radio {build.gnuradio} with pybind11 {build.pybind11} and "
        f"{build.compiler}; loads with GNU Radio {gr.version()} and NumPy {np.__version__}"
    )
    return Finding("ABI", True, detail)


def _libraries() -> Finding:
    broken = {}
    for name in _LIBRARIES:
        try:
            importlib.import_module(name)
        except Exception as error:  # One built for another NumPy raises errors of several kinds.
            broken[name.partition(".")[0]] = error
    if not broken:
        return Finding("libraries", True, ", ".join(n.partition(".")[0] for n in _LIBRARIES))
    packages = " ".join(f"python3-{name}" for name in broken)
    return Finding(
        "libraries",
        False,
        "; ".join(f"{name}: {error}" for name, error in broken.items()),
        f"use the system's (on Debian: apt-get install {packages}), and uninstall pip's copies; "
        f"they must suit the NumPy in {Path(np.__file__).parent}",
    )


def _simd() -> Finding:
    path, paths = _kernels.simd_path(), _kernels.simd_paths()
    remedy = ""
    if path == "scalar":
        remedy = "the CPU shows no AVX2 or NEON; in a virtual machine, pass the host's CPU through"
    return Finding("SIMD", True, f"{path} (this CPU has {', '.join(paths)})", remedy)


def _register() -> str:
    """Names this copy's command by its path, since a checkout or a prefix need not be on PATH."""
    launcher = blocks_folder().parent / "gr-thpofdma"
    if launcher.is_file():
        command = [str(launcher)]
    elif Path(sys.argv[0]).name == "gr-thpofdma":
        command = [str(Path(sys.argv[0]).absolute())]
    else:
        command = [sys.executable, "-m", "gnuradio.thpofdma"]
    return f"run `{shlex.join(command)} doctor --register`"


def _companion() -> Finding:
    python = companion_python()
    if python is None:
        return Finding("Companion", True, "not on PATH", "install it to edit flowgraphs")
    if not block_files():
        return Finding("Companion", False, f"no blocks in {blocks_folder()}", "install again")
    found = f"finds and imports the {len(block_files())} blocks"
    try:
        if not (problems := ask_companion(python, with_shell_variables=True).problems()):
            if not ask_companion(python, with_shell_variables=False).problems():
                return Finding("Companion", True, found)
            detail = f"{found}, but only through PYTHONPATH or GRC_BLOCKS_PATH"
            return Finding("Companion", True, detail, f"to do without them, {_register()}")
    except InputError as error:
        cause, _, remedy = str(error).rpartition("; ")
        return Finding("Companion", False, cause, remedy)
    other_copy = any("another" in problem for problem in problems)
    remedy = _register() + (", or uninstall the other one" if other_copy else "")
    return Finding("Companion", False, ", and ".join(problems), remedy)
