"""What released versions wrote still reads. Commit ed8c037 made the files of version 1."""

import hashlib
import shutil
from pathlib import Path

import numpy as np
import pytest

from support.command import command_json

DATA = Path(__file__).with_name("data")
V3_FRAME = 4488  # samples


def sent(indices, size):
    return b"".join(hashlib.shake_128(f"0 1 {index}".encode()).digest(size) for index in indices)


@pytest.mark.unsanitized
@pytest.mark.parametrize(
    ("version", "frames", "packets", "size"), [(1, 2, 18, 100), (2, 2, 18, 100), (3, 5, 23, 50)]
)
def test_a_recording_decodes(version, frames, packets, size, tmp_path):
    result = command_json(
        "decode", DATA / f"recording-v{version}", "--output", tmp_path / "packets"
    )
    assert (result["user"], result["frames"], result["bad_headers"]) == (1, frames, 0)
    assert result["cfo"] == pytest.approx(-0.3, abs=1e-3)
    assert (tmp_path / "packets").read_bytes() == sent(range(packets), size)


@pytest.mark.unsanitized
def test_packets_behind_a_gap_come_out_when_the_recording_ends(tmp_path):
    """The live terminal had the fourth frame, so it is never sent again."""
    shutil.copy(DATA / "recording-v3.sigmf-meta", tmp_path / "gap.sigmf-meta")
    samples = np.fromfile(DATA / "recording-v3.sigmf-data", "<c8")
    samples[3 * V3_FRAME + 500 : 4 * V3_FRAME + 400] = 0
    samples.tofile(tmp_path / "gap.sigmf-data")
    result = command_json("decode", tmp_path / "gap", "--output", tmp_path / "packets")
    # A frame carries about 4.7 packets, so the fourth has packets 14 to 18, or a part of them.
    assert (tmp_path / "packets").read_bytes() == sent([*range(14), *range(19, 23)], 50)
    assert (result["frames"], result["packets_ok"], result["packets_lost"]) == (4, 18, 5)
