import dataclasses
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pytest
from gnuradio import thpofdma
from gnuradio.thpofdma.planning.plan import renumbered

from support.plans import random_plan

ARRAYS = ("mse", "noise_power", "owner", "qam", "feedback", "forward", "receive")


@pytest.fixture
def plan():
    return random_plan(np.random.default_rng(0), 6, 3, 4)


def assert_same(a, b):
    assert (a.scheme, a.power) == (b.scheme, b.power)
    for name in ARRAYS:
        assert getattr(a, name).dtype == getattr(b, name).dtype
        assert np.array_equal(getattr(a, name), getattr(b, name))


def rewritten(plan, path, **changes):
    plan.save(path)
    fields = dict(np.load(path)) | changes
    np.savez(path, **fields)
    return path


def test_is_immutable(plan):
    with pytest.raises(AttributeError):
        plan.power = 1
    for name in (*ARRAYS, "streams", "folded"):
        with pytest.raises(ValueError, match="read-only"):
            getattr(plan, name)[0] = 0


def test_survives_a_file_a_message_and_a_worker_process(plan, tmp_path):
    plan.save(tmp_path / "plan é")
    assert [path.name for path in tmp_path.iterdir()] == ["plan é"]
    assert_same(thpofdma.Plan.load(tmp_path / "plan é"), plan)
    assert_same(thpofdma.plan_from_pmt(thpofdma.plan_to_pmt(plan)), plan)
    assert_same(pickle.loads(pickle.dumps(plan)), plan)


def test_format_version_1_still_opens():
    """Planned for H = [[1, 0], [2, 2]]: user 1 cancels user 0's symbol, which it gets twice."""
    plan = thpofdma.Plan.load(Path(__file__).parent / "data" / "plan-v1.npz")
    assert (plan.scheme, plan.shape, plan.owner.tolist()) == ("thp-lin", (1, 2, 1, 2), [[0, 1]])
    assert plan.power == pytest.approx(10 * (4 + 1))
    np.testing.assert_allclose(plan.precode([[[3], [-1]]]).ravel(), [6, 1])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"version": 2}, "version 2.*upgrade"),
        ({"format": "other"}, "not a plan"),
        ({"owner": np.full((6, 3), 7)}, "damaged.*user that it does not have"),
        ({"qam": np.full((6, 3), 8)}, "damaged.*QAM sizes"),
        ({"feedback": np.ones((6, 3, 3), complex)}, "strictly lower triangular"),
        ({"forward": np.full((6, 4, 3), np.nan, complex)}, "NaN"),
        ({"receive": np.ones((5, 3, 2), complex)}, "needs shape"),
        ({"mse": np.array([{}], dtype=object)}, "mse holds object"),
    ],
)
def test_damaged_file_is_refused_by_name(plan, tmp_path, changes, message):
    with pytest.raises(thpofdma.InputError, match=f"p.npz.*{message}"):
        thpofdma.Plan.load(rewritten(plan, tmp_path / "p.npz", **changes))


def test_missing_empty_and_cut_files_are_refused_by_name(plan, tmp_path):
    path = tmp_path / "p.npz"
    with pytest.raises(thpofdma.InputError, match=r"cannot read .*p\.npz"):
        thpofdma.Plan.load(path)
    plan.save(path)
    whole = path.read_bytes()
    for length in range(0, len(whole), 97):
        path.write_bytes(whole[:length])
        with pytest.raises(thpofdma.InputError, match=r"p\.npz"):
            thpofdma.Plan.load(path)


def test_absurd_size_is_refused_from_the_header(tmp_path):
    path = tmp_path / "p.npz"
    np.savez(path, format="gr-thpofdma plan", version=1)
    with zipfile.ZipFile(path, "a") as archive, archive.open("mse.npy", "w") as member:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**13,)}
        np.lib.format.write_array_header_1_0(member, header)
    with pytest.raises(thpofdma.InputError, match="size limit"):
        thpofdma.Plan.load(path)


def test_failed_save_keeps_the_old_file(plan, tmp_path, monkeypatch):
    def run_out_of_space(file, **fields):
        file.write(b"half")
        raise OSError(28, "No space left on device")

    path = tmp_path / "p.npz"
    plan.save(path)
    monkeypatch.setattr(np, "savez", run_out_of_space)
    with pytest.raises(thpofdma.InputError, match="No space left"):
        dataclasses.replace(plan, scheme="new").save(path)
    assert_same(thpofdma.Plan.load(path), plan)
    assert list(tmp_path.iterdir()) == [path]


def test_renumbering_moves_users_and_their_targets(plan):
    moved = renumbered(plan, [4, 0, 2], 5)
    assert moved.streams[[4, 0, 2, 1, 3]].tolist() == [*plan.streams, 0, 0]
    assert moved.mse.tolist() == [1, 0, 1, 0, 1]
