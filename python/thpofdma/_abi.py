"""Importing this checks that Python, GNU Radio and NumPy suit the extensions, or gives the remedy.

Left alone, a mismatch shows as a missing module, an unknown base type or a crash.
"""

import importlib
import importlib.util
import json
import sys
from dataclasses import dataclass
from pathlib import Path

PACKAGE_FOLDER = Path(__file__).parent

_REBUILD = "build and install gr-thpofdma again on this machine, from an empty build folder"


@dataclass(frozen=True)
class Build:
    """What CMake recorded. The folder of Companion's blocks may be relative to the package."""

    version: str
    interpreter: str
    python: str
    gnuradio: str
    pybind11: str
    compiler: str
    blocks_folder: str


def read_build() -> Build:
    try:
        return Build(**json.loads((PACKAGE_FOLDER / "build.json").read_text(encoding="utf-8")))
    except (OSError, ValueError, TypeError) as error:
        raise ImportError(f"{PACKAGE_FOLDER} is not a finished build; {_REBUILD}") from error


def check() -> None:
    """Raises ImportError, with the remedy, unless the extensions load."""
    build = read_build()
    _check_present(build)
    _check_python(build)
    _check_numpy(build)
    _check_gnuradio(build)
    _check_extensions(build)


def _numbers(version: str, count: int) -> tuple[int, ...]:
    return tuple(int(part) for part in version.lstrip("v").split(".")[:count] if part.isdigit())


def _check_python(build: Build) -> None:
    if sys.version_info[:2] != _numbers(build.python, 2):
        raise ImportError(
            f"gr-thpofdma was built for Python {build.python}, but {sys.executable} is "
            f"{sys.version.split()[0]}; use {build.interpreter}, or {_REBUILD}"
        )


def _without_gnuradio(build: Build, error: ImportError) -> ImportError:
    return ImportError(
        f"{sys.executable} cannot import GNU Radio ({error}); use {build.interpreter}, or a "
        f"virtual environment made by `{build.interpreter} -m venv --system-site-packages`"
    )


def _check_present(build: Build) -> None:
    """Without loading GNU Radio, which the wrong NumPy can crash."""
    if importlib.util.find_spec("gnuradio.gr") is None:
        raise _without_gnuradio(build, ImportError("it is not installed for this Python"))


def _check_numpy(build: Build) -> None:
    try:
        import numpy
    except ImportError as error:
        raise _without_gnuradio(build, error) from error
    if _numbers(numpy.__version__, 1) >= (2,) and _numbers(build.pybind11, 2) < (2, 12):
        raise ImportError(
            f"NumPy {numpy.__version__} in {Path(numpy.__file__).parent} cannot work with a GNU "
            f"Radio built on pybind11 {build.pybind11}, which needs NumPy 1; go back to the "
            f"system's with `{sys.executable} -m pip uninstall numpy`"
        )


def _check_gnuradio(build: Build) -> None:
    try:
        from gnuradio import gr
    except ImportError as error:
        raise _without_gnuradio(build, error) from error
    # GNU Radio's libraries change their ABI with the third number.
    if _numbers(gr.version(), 3) != _numbers(build.gnuradio, 3):
        raise ImportError(
            f"gr-thpofdma was built for GNU Radio {build.gnuradio}, but this is "
            f"{gr.version()}; {_REBUILD}"
        )


def _check_extensions(build: Build) -> None:
    try:
        for name in ("._kernels", "._blocks"):
            importlib.import_module(name, __package__)
    except ImportError as error:
        if "unknown base type" in str(error):
            raise ImportError(
                f"gr-thpofdma was built with pybind11 {build.pybind11} and {build.compiler}, and "
                f"GNU Radio with others; with those that `gnuradio-config-info --pybind --cxx` "
                f"names, {_REBUILD}"
            ) from error
        raise ImportError(f"gr-thpofdma's extensions do not load ({error}); {_REBUILD}") from error


check()
