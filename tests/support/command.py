"""Running the command line as a user does, and finding the optional measured channels."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


def command(*arguments, **options):
    line = [sys.executable, "-m", "gnuradio.thpofdma", *map(str, arguments)]
    return subprocess.run(line, capture_output=True, text=True, timeout=200, **options)


def command_json(*arguments, **options):
    result = command(*arguments, "--json", **options)
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


def measured_channel(name):
    """Third-party measurements that are kept beside the checkout, not in it."""
    path = ROOT.parent / "shared" / "channels" / name
    if not path.exists():
        pytest.skip(f"{name} is not here")
    return path
