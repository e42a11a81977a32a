"""The launcher's set-up, against stand-ins for the package tools."""

import os
import subprocess

import pytest

from support.command import ROOT


@pytest.fixture
def shell(tmp_path):
    (tmp_path / "tools" / "packages").mkdir(parents=True)
    (tmp_path / "tools" / "packages" / "some.txt").write_text("# why\nhere\nremoved\nunknown\n")
    (tmp_path / "bin").mkdir()
    for name, body in {
        "dpkg-query": "printf 'installed here\\nconfig-files removed\\n'; exit 1",
        "apt-get": 'echo "apt-get $*"; exit ${APT_STATUS:-0}',
        "sudo": 'exec "$@"',
    }.items():
        (tmp_path / "bin" / name).write_text(f"#!/bin/sh\n{body}\n")
        (tmp_path / "bin" / name).chmod(0o755)

    def run(script, **variables):
        prelude = 'set -euo pipefail; root=$PWD; source "$0"; '
        environment = {"PATH": f"{tmp_path}/bin:/usr/bin:/bin", **variables}
        line = ["bash", "-c", prelude + script, ROOT / "tools" / "setup.sh"]
        return subprocess.run(line, cwd=tmp_path, env=environment, capture_output=True, text=True)

    return run


def test_names_and_installs_only_what_is_missing_and_keeps_off_standard_output(shell):
    result = shell("ensure_packages some")
    assert (result.returncode, result.stdout) == (0, "")
    assert "installing removed unknown\n" in result.stderr
    assert "--no-install-recommends removed unknown\n" in result.stderr


def test_says_what_to_install_when_it_cannot(shell):
    result = shell("ensure_packages some", APT_STATUS="100")
    assert result.returncode == 2
    assert "apt-get install removed unknown" in result.stderr


def test_builds_again_only_after_a_source_changes_or_the_checkout_moves(shell, tmp_path):
    source, stamp = tmp_path / "lib" / "kernel.cc", tmp_path / "build" / "built"
    for path in (source, stamp):
        path.parent.mkdir()
        path.write_text(f"{tmp_path}\n")
    built_at = source.stat().st_mtime + 10
    os.utime(stamp, (built_at, built_at))
    assert shell("build_is_current").returncode == 0
    os.utime(source, (built_at + 1, built_at + 1))
    assert shell("build_is_current").returncode == 1
    stamp.write_text("/elsewhere\n")
    os.utime(stamp, (built_at + 2, built_at + 2))
    assert shell("build_is_current").returncode == 1
