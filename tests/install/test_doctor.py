"""`doctor` sees what Companion sees, and registering keeps the user's settings."""

import os
import shutil
import site
import subprocess
import sys
from pathlib import Path

import pytest
from gnuradio.thpofdma._abi import PACKAGE_FOLDER
from gnuradio.thpofdma.installation.companion import CompanionView, block_files, blocks_folder
from gnuradio.thpofdma.installation.register import register, with_blocks_path

needs_companion = pytest.mark.skipif(not shutil.which("grcc"), reason="Companion is absent")

# Finds the package by sys.path, as an installed command does, so that Companion gains nothing.
DOCTOR = f"""
import runpy, sys
sys.path.insert(0, {str(PACKAGE_FOLDER.parents[1])!r})
runpy.run_module("gnuradio.thpofdma", run_name="__main__")
"""


def doctor(home, *options, **variables):
    environment = {"HOME": str(home), "PATH": os.environ["PATH"], **variables}
    command = [sys.executable, "-c", DOCTOR, "doctor", *options]
    return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=120)


def view(home, **fields):
    defaults = {
        "block_folders": [],
        "local_blocks_path": "",
        "settings_folder": str(home / "settings"),
        "user_site": str(home / "site"),
        "package_file": None,
    }
    return CompanionView(**defaults | fields)


@needs_companion
def test_registering_mends_what_the_doctor_finds_and_keeps_the_settings(tmp_path):
    settings = tmp_path / ".gnuradio" / "config.conf"
    settings.parent.mkdir()
    original = "# mine\n[grc]\nlocal_blocks_path = /opt/mine  # lab\n\n[log]\nlog_level = warn\n"
    settings.write_text(original)
    settings.chmod(0o600)
    # Leaves out /usr/local, where this machine may have an installation of its own.
    stock_blocks = {"GR_CONF_GRC_GLOBAL_BLOCKS_PATH": str(tmp_path / "stock")}

    before = doctor(tmp_path, **stock_blocks)
    assert before.returncode == 1
    assert "FAIL  Companion" in before.stdout
    launcher = Path(__file__).resolve().parents[2] / "gr-thpofdma"
    assert f"`{launcher} doctor --register`" in before.stdout
    assert settings.read_text() == original

    after = doctor(tmp_path, "--register", **stock_blocks)
    assert after.returncode == 0, after.stdout + after.stderr
    for subject in ("interpreter", "ABI", "SIMD", "Companion"):
        assert f"ok    {subject}" in after.stdout
    assert settings.read_text() == original.replace("/opt/mine", f"/opt/mine:{blocks_folder()}")
    assert settings.stat().st_mode & 0o777 == 0o600
    assert "already registered" in doctor(tmp_path, "--register", **stock_blocks).stdout


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("", "[grc]\nlocal_blocks_path = /b\n"),
        ("[log]\nx = 1", "[log]\nx = 1\n[grc]\nlocal_blocks_path = /b\n"),
        ("[grc]\nx = 1\n[log]\n", "[grc]\nlocal_blocks_path = /b\nx = 1\n[log]\n"),
        ("[GRC]\r\nLocal_Blocks_Path=/a\r\n", "[GRC]\r\nLocal_Blocks_Path=/b\r\n"),
        ("[grc]\nlocal_blocks_path =\nx = 1\n", "[grc]\nlocal_blocks_path =/b\nx = 1\n"),
        (
            "[grc]\n#local_blocks_path = /a\n[x]\nlocal_blocks_path = /a\n",
            "[grc]\nlocal_blocks_path = /b\n#local_blocks_path = /a\n[x]\nlocal_blocks_path = /a\n",
        ),
    ],
)
def test_only_one_setting_changes(before, after):
    assert with_blocks_path(before, "/b") == after


def test_an_older_copy_of_the_blocks_that_wins_is_reported(tmp_path):
    (tmp_path / block_files()[0].name).write_text("id: older")
    ours, older = str(blocks_folder()), str(tmp_path)
    assert view(tmp_path, block_folders=[older, ours]).block_problem() is None
    assert older in view(tmp_path, block_folders=[ours, older]).block_problem()


def test_another_installation_is_never_replaced(tmp_path):
    other = tmp_path / "site" / "gnuradio" / "thpofdma" / "__init__.py"
    other.parent.mkdir(parents=True)
    other.write_text("theirs")
    with pytest.raises(ValueError, match="holds another installation"):
        register(view(tmp_path, package_file=str(other)))
    assert other.read_text() == "theirs"


def test_a_link_to_a_removed_installation_is_replaced(tmp_path):
    link = tmp_path / "site" / "gnuradio" / "thpofdma"
    link.parent.mkdir(parents=True)
    link.symlink_to(tmp_path / "removed")
    register(view(tmp_path))
    assert link.samefile(PACKAGE_FOLDER)


@pytest.mark.parametrize("prefix", ["/usr", "/usr/local", str(Path.home() / ".local")])
@pytest.mark.skipif(sys.prefix != "/usr", reason="this is not the system's Python")
def test_usual_prefixes_get_a_folder_that_python_searches(prefix):
    script = Path(__file__).resolve().parents[2] / "cmake" / "python_folder.py"
    folder = subprocess.check_output([sys.executable, script, prefix], text=True).strip()
    assert folder.startswith("lib")
    assert f"{prefix}/{folder}" in [*sys.path, *site.getsitepackages(), site.getusersitepackages()]
