"""Each mismatch between the build and what loads it gets a message with the remedy."""

import dataclasses
import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio.thpofdma import _abi

SOURCES = Path(__file__).resolve().parents[2] / "python"
COMMAND = "import sys, _gr_thpofdma; sys.exit(_gr_thpofdma.main())"


@pytest.fixture
def package(tmp_path):
    """An installation that a test may break: links to the real one."""
    folder = tmp_path / "gnuradio" / "thpofdma"
    folder.mkdir(parents=True)
    for entry in _abi.PACKAGE_FOLDER.iterdir():
        if entry.name not in ("build.json", "__pycache__"):
            (folder / entry.name).symlink_to(entry)
    shutil.copy(_abi.PACKAGE_FOLDER / "build.json", folder)
    return folder


def complaint(package, *python_options):
    command = [sys.executable, *python_options, "-c", COMMAND, "doctor"]
    environment = {"PYTHONPATH": f"{package.parents[1]}:{SOURCES}", "HOME": str(package.parents[1])}
    result = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=120)
    assert result.returncode == 1
    assert "Traceback" not in result.stderr
    return result.stderr


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"python": "3.9"}, "built for Python 3.9"), ({"gnuradio": "3.10.1.1"}, "GNU Radio 3.10.1.1")],
)
def test_a_build_for_another_system(package, change, cause):
    (package / "build.json").write_text(json.dumps(dataclasses.asdict(_abi.read_build()) | change))
    message = complaint(package)
    assert cause in message
    assert "build and install gr-thpofdma again" in message


def test_a_python_that_does_not_see_the_system(package):
    assert "venv --system-site-packages" in complaint(package, "-S")


def test_an_extension_that_does_not_load(package):
    (extension,) = package.glob("_blocks.*.so")
    extension.unlink()
    extension.write_bytes(b"cut short")
    assert "extensions do not load" in complaint(package)


def test_bindings_that_gnuradio_does_not_share_its_types_with(package):
    (extension,) = package.glob("_blocks.*.so")
    content = extension.read_bytes()
    extension.unlink()
    # Modules share their types only if this key, which spells out pybind11's ABI, is the same.
    extension.write_bytes(content.replace(b"__pybind11_internals_v", b"__pybind11_internals_w"))
    assert "gnuradio-config-info --pybind --cxx" in complaint(package)


def test_numpy_2_is_refused_only_under_a_pybind11_that_predates_it(monkeypatch):
    build = _abi.read_build()
    monkeypatch.setattr(np, "__version__", "2.1.0")
    monkeypatch.setattr(_abi, "read_build", lambda: dataclasses.replace(build, pybind11="2.12.0"))
    _abi.check()
    monkeypatch.setattr(_abi, "read_build", lambda: dataclasses.replace(build, pybind11="2.10.3"))
    with pytest.raises(ImportError, match=r"NumPy 2\.1\.0 .*pip uninstall numpy"):
        _abi.check()


def test_a_python_without_gnuradio_is_not_told_to_uninstall_its_own_numpy(package):
    (package.parents[1] / "numpy.py").write_text("__version__ = '2.1.0'")
    message = complaint(package, "-S")
    assert "cannot import GNU Radio" in message
    assert "uninstall" not in message
