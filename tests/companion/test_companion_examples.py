"""Every example opens and compiles. Only the two named here are run: others may want a radio."""

import math
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from companion_editor import (
    EXAMPLES,
    ROOT,
    block_paths,
    change,
    environment,
    generate,
    open_example,
    platform,
    unresolved_names,
)
from gnuradio import thpofdma

every_example = pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    """The folder of what grcc makes of the examples."""
    folder = tmp_path_factory.mktemp("compiled")
    variables = {
        "HOME": str(Path.home()),  # Companion's cache there saves parsing all the stock blocks
        "GRC_BLOCKS_PATH": "",
        "GR_CONF_GRC_GLOBAL_BLOCKS_PATH": os.pathsep.join(block_paths(platform())),
    }
    result = run(folder, shutil.which("grcc"), "-o", folder, *EXAMPLES, **variables)
    assert result.returncode == 0, result.stdout + result.stderr
    return folder


def run(home, *arguments, **variables):
    return subprocess.run(
        [sys.executable, *arguments],
        env=environment(home) | variables,
        capture_output=True,
        text=True,
        timeout=240,
    )


def table(result):
    """The rows of ber_check's report: user, bits, MSE, BER and verdict."""
    rows = [line.split() for line in result.stdout.splitlines() if line.endswith(("ok", "MISSED"))]
    assert len(rows) == 4, result.stdout + result.stderr
    return [(*map(float, row[:4]), row[4]) for row in rows]


@every_example
def test_example_has_no_red_or_stacked_blocks(example):
    graph = open_example(example)
    assert graph.get_error_messages() == []
    places = [tuple(block.states["coordinate"]) for block in graph.blocks]
    assert len(set(places)) == len(places)


@every_example
def test_example_compiles_and_its_names_resolve(example, compiled, monkeypatch):
    monkeypatch.syspath_prepend(compiled)
    program = compiled / f"{open_example(example).get_option('id')}.py"
    assert unresolved_names(program) == set()


@pytest.mark.parametrize(("scheme", "mse"), [("thp-lin", 0.25), ("thp-eigen", 0.3)])
def test_ber_check_ends_on_target(compiled, scheme, mse):
    result = run(compiled, compiled / "ber_check.py", "--scheme", scheme, "--mse", str(mse))
    folded = math.erfc(mse**-0.5) / 2
    for _, bits, measured, ber, verdict in table(result):
        assert (bits, verdict) == (512000, "ok")
        assert measured == pytest.approx(mse, rel=0.04)
        assert 0.85 * 0.75 * folded < ber < 1.15 * folded
    assert f"{scheme}:" in result.stdout
    assert result.returncode == 0


def test_ber_check_fails_in_more_noise_than_planned(compiled):
    result = run(compiled, compiled / "ber_check.py", "--noise-power", "1.1")
    assert {row[4] for row in table(result)} == {"MISSED"}
    assert result.returncode == 1


def test_ber_check_runs_on_a_file(tmp_path):
    real, imaginary = np.random.default_rng(1).standard_normal((2, 4, 24, 2, 4))
    stored = real + 1j * imaginary
    stored[:, :2] = np.nan
    path = tmp_path / "canal mesuré.npz"
    np.savez(path, csi=stored, other=stored)

    graph = open_example(ROOT / "examples/ber_check.grc")
    dimensions = change(graph.get_block("thpofdma_dimensions_0"), preset="custom", n_subcarriers=24)
    how = {"path": path, "variable": "csi", "axes": "user,subcarrier,rx,tx"}
    change(graph.get_block("channel"), source="file", **how)
    assert "cyclic prefix" in "".join(graph.get_error_messages())
    change(dimensions, cp_len=23)
    assert graph.get_error_messages() == []

    result = run(tmp_path, generate(graph, tmp_path))
    assert {row[4] for row in table(result)} == {"ok"}
    assert f"planned {thpofdma.allocate(stored.swapaxes(0, 1)).power:.1f}," in result.stdout


def test_qt_loopback_follows_its_controls(compiled):
    result = run(compiled, Path(__file__).with_name("drive_qt_loopback.py"), compiled)
    assert result.returncode == 0, result.stdout + result.stderr
    assert "buffer" not in result.stdout + result.stderr


def test_importing_the_module_leaves_qt_alone(tmp_path):
    code = "import sys; from gnuradio import thpofdma; print('PyQt5' in sys.modules)"
    assert run(tmp_path, "-c", code).stdout == "False\n"
