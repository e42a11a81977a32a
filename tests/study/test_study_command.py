import csv
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from gnuradio.thpofdma import allocate
from gnuradio.thpofdma.cli.main import main
from matplotlib.image import imread

from support.command import command_json

pytestmark = pytest.mark.unsanitized

SMALL = (
    *("study", "--scenario", "S2", "--drops", "3", "--limit-drops", "2", "--seed", "5"),
    *("--mse-sweep", "0.15", "--users-sweep", "4,16,80", "--csi-sweep=-80,-20"),
    *("--bit-errors", "90", "--power-sweep", "12,24"),
)
QUICK_DROPS = (
    *("study", "--scenario", "S1", "--figures", "power", "--schemes", "thp-lin"),
    *("--limit-drops", "0", "--drops"),
)
DATA = Path(__file__).with_name("data")
ENDLESS = "100000000"
ON_LOOPBACK = sys.executable, Path(__file__).with_name("loopback_only.py")


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    folder = tmp_path_factory.mktemp("small")
    return folder, command_json(*SMALL, "--workers", 1, "--out", folder)


def test_every_table_comes_as_json_csv_and_picture(small):
    folder, report = small
    assert report == json.loads((folder / "study.json").read_text())
    assert (report["format"], report["version"]) == ("gr-thpofdma study", 1)
    assert {name: len(rows) for name, rows in report["tables"].items()} == {
        "power_vs_mse": 16,
        "power_vs_users": 16,
        "ber_vs_mse": 14,
        "mse_vs_csi_error": 14,
        "ber_vs_power": 14,
        "block_errors_vs_power": 14,
        "goodput_vs_power": 14,
    }
    for name, rows in report["tables"].items():
        with (folder / f"{name}.csv").open() as file:
            text = [
                {key: "" if value is None else str(value) for key, value in row.items()}
                for row in rows
            ]
            assert list(csv.DictReader(file)) == [{**row, "version": "1"} for row in text]
    for name in ("power_vs_mse_S2", "comparison", *list(report["tables"])[1:]):
        assert imread(folder / f"{name}.png").std() > 0.05


def test_columns_stay_as_released(small):
    def interval(name):
        return f"{name} {name}_low {name}_high"

    power = (
        f"channel users scheme mse drops planned_db {interval('emitted_db')} reference "
        f"{interval('relative_db')} limit_gap_db"
    )
    point = "channel scheme power_db drops"
    blocks = f"blocks block_errors {interval('bler')}"
    assert {name: " ".join(rows[0]) for name, rows in small[1]["tables"].items()} == {
        "power_vs_mse": power,
        "power_vs_users": power,
        "ber_vs_mse": f"channel scheme mse drops bits bit_errors {interval('ber')} ber_theory",
        "mse_vs_csi_error": f"channel scheme mse csi_error_db drops {interval('mse_achieved')} "
        f"{interval('mse_worst_user')} reference {interval('mse_equal_power')} "
        f"{interval('emitted_db')} robust_drops {interval('robust_mse')} "
        f"{interval('robust_worst_user')} {interval('robust_extra_db')}",
        "ber_vs_power": f"{point} qam bits bit_errors {interval('ber')}",
        "block_errors_vs_power": f"{point} qam code_rate {blocks}",
        "goodput_vs_power": f"{point} drops_served emitted_db {interval('goodput')} {blocks}",
    }


def test_the_results_are_sound(small):
    tables = small[1]["tables"]
    at_target = [row for row in tables["power_vs_mse"] if row["mse"] == 0.25]
    assert at_target == [row for row in tables["power_vs_users"] if row["users"] == 16]
    ranked = [row["scheme"] for row in sorted(at_target, key=lambda row: row["emitted_db"])]
    assert (ranked[:3], ranked[-1]) == (["limit", "thp-loaded", "thp-eigen"], "lin-lin")
    assert 0 < at_target[-1]["limit_gap_db"] < 0.02
    assert all(
        row["emitted_db_low"] < row["emitted_db"] < row["emitted_db_high"] for row in at_target
    )
    assert all(row["bit_errors"] >= 90 or row["drops"] == 3 for row in tables["ber_vs_mse"])
    assert {row["drops"] for row in tables["ber_vs_mse"] if row["mse"] == 0.25} == {1}
    assert {refusal["users"] for refusal in small[1]["refused"]} == {80}


def test_more_workers_give_the_same_numbers(small, tmp_path):
    assert command_json(*SMALL, "--workers", 3, "--out", tmp_path) == small[1]


def test_resumes_from_the_first_releases_drops(tmp_path, capsys):
    shutil.copy(DATA / "drops-v1.jsonl", tmp_path / "drops.jsonl")
    line = "study --scenario S2 --figures power,csi --drops 2 --limit-drops 1 --csi-sweep=-30"
    assert main([*line.split(), "--workers", "1", "--out", str(tmp_path)]) == 0
    assert "resuming from 3 finished drops" in capsys.readouterr().err  # not those of csi


def cells(path):
    with path.open() as file:
        return [cell for row in csv.reader(file) for cell in row]


@pytest.mark.parametrize("resumed", [True, False], ids=["resumed", "run again"])
def test_a_released_study_keeps_its_results(tmp_path, capsys, resumed):
    released = DATA / "study-v1"
    if resumed:
        shutil.copytree(released, tmp_path, dirs_exist_ok=True)
    line = (
        "study --scenario S2 --schemes thp-lin,bd --drops 2 --limit-drops 1 --mse-sweep 0.5 "
        "--users-sweep 4 --csi-sweep=-30 --workers 1 --out"
    )
    assert main([*line.split(), str(tmp_path)]) == 0
    assert (f"from {count_drops(released)} finished drops" in capsys.readouterr().err) == resumed

    old, new = (json.loads((each / "study.json").read_text()) for each in (released, tmp_path))
    assert set(old["settings"].pop("figures")) < set(new["settings"]["figures"])
    assert old["settings"].items() <= new["settings"].items()
    within = {"rel": 1e-9} if resumed else {"rel": 0.02, "abs": 1e-3}  # processors round unalike
    for name, rows in old["tables"].items():
        assert new["tables"][name] == [pytest.approx(row, **within) for row in rows]
        assert cells(tmp_path / f"{name}.csv")[: len(rows[0]) + 1] == [*rows[0], "version"]
        assert len(cells(tmp_path / f"{name}.csv")) == len(cells(released / f"{name}.csv"))


def test_the_curves_take_the_wide_scenario_and_ones_own_schemes(tmp_path):
    (tmp_path / "mine.py").write_text(
        "from gnuradio.thpofdma import allocate\n"
        "def same(H, **targets): return allocate(H, 'bd', **targets)\n"
        "def one_mse(H, mse, **targets): return allocate(H, 'bd', float(mse), **targets)\n"
    )
    line = (
        "study --scenario wide --figures uncoded,coded,goodput --power-sweep 22,34 --drops 1 "
        "--code-rate 2/3 --workers 1 --schemes bd,mine:same,mine:one_mse"
    )
    report = command_json(*line.split(), cwd=tmp_path)

    def curve(table, column, scheme):
        return [row[column] for row in report["tables"][table] if row["scheme"] == scheme]

    for scheme in ("mine:same", "mine:one_mse"):
        assert curve("ber_vs_power", "ber", scheme) == curve("ber_vs_power", "ber", "bd")
        assert curve("block_errors_vs_power", "bler", scheme) == [1, 0]
    assert curve("block_errors_vs_power", "code_rate", "bd") == [2 / 3] * 2
    ours, own = (curve("goodput_vs_power", "goodput", name) for name in ("bd", "mine:same"))
    assert own == pytest.approx(ours, rel=0.05)
    (refusal,) = report["refused"]
    assert refusal["reason"].startswith("for goodput, scheme mine:one_mse failed: TypeError")


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def count_drops(folder):
    journal = folder / "drops.jsonl"
    return journal.read_text().count("\n") - 1 if journal.exists() else 0


def workers_of(process):
    children = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
    return [
        int(pid) for pid in children if b"spawn_main" in Path(f"/proc/{pid}/cmdline").read_bytes()
    ]


@pytest.mark.parametrize(
    ("stop", "status"),
    [
        (lambda process: os.killpg(process.pid, signal.SIGINT), 130),
        (lambda process: process.kill(), -signal.SIGKILL),
        (lambda process: os.kill(workers_of(process)[0], signal.SIGKILL), 2),
    ],
    ids=["ctrl-c", "killed", "worker killed"],
)
def test_a_stopped_study_ends_its_workers_and_resumes(tmp_path, capsys, stop, status):
    place = "--workers", "1", "--out", str(tmp_path)
    process = subprocess.Popen(
        [sys.executable, "-m", "gnuradio.thpofdma", *QUICK_DROPS, ENDLESS, *place],
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a shell may ignore it
    )
    try:
        wait_for(lambda: count_drops(tmp_path) > 20)
        stop(process)
        log = process.communicate(timeout=120)[1]  # returns only when no worker holds the pipe
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
    assert process.returncode == status
    assert "Traceback" not in log
    assert status < 0 or "resumes" in log

    before = count_drops(tmp_path)
    assert main([*QUICK_DROPS, "10", *place]) == 0
    assert "resuming from 10 finished drops" in capsys.readouterr().err
    assert count_drops(tmp_path) <= before + 1  # it may end a torn line


@pytest.fixture
def cluster():
    """A real scheduler and two workers, and the scheduler's address."""
    pytest.importorskip("distributed")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([*ON_LOOPBACK, "cluster"], **pipes) as process:
        yield process, process.stdout.readline().strip()
        process.kill()


def on_cluster(address, *arguments):
    line = [*ON_LOOPBACK, *arguments, "--cluster", address]
    return subprocess.run(line, capture_output=True, text=True, timeout=200)


def test_a_dask_cluster_gives_the_same_numbers(small, cluster, tmp_path):
    process, address = cluster
    result = on_cluster(address, *SMALL, "--out", tmp_path, "--json")
    assert result.returncode == 0, result.stderr
    assert json.loads(result.stdout) == small[1]
    assert int(process.communicate(timeout=60)[0]) >= count_drops(tmp_path)


def test_losing_the_cluster_keeps_the_drops(cluster, tmp_path):
    process, address = cluster
    with ThreadPoolExecutor() as background:
        study = background.submit(on_cluster, address, *QUICK_DROPS, ENDLESS, "--out", tmp_path)
        wait_for(lambda: count_drops(tmp_path) > 5)
        process.kill()
        result = study.result()
    assert result.returncode == 2
    assert "lost the cluster" in result.stderr
    assert "resumes" in result.stderr


def test_a_malformed_cluster_address_is_refused(tmp_path):
    pytest.importorskip("distributed")
    result = on_cluster("tpc://127.0.0.1:1", *QUICK_DROPS, "1", "--out", tmp_path)
    assert result.returncode == 2
    assert "tcp://HOST:PORT" in result.stderr


def test_a_file_is_compared_under_the_schemes_that_can_serve_it(tmp_path, capsys):
    rng = np.random.default_rng(0)
    channel = rng.normal(size=(9, 4, 2, 4)) + 1j * rng.normal(size=(9, 4, 2, 4))
    channel[:, 1, 1] = channel[:, 1, 0]
    channel[0] = np.nan
    np.save(tmp_path / "hall $1.npy", channel)
    arguments = ["--channel", str(tmp_path / "hall $1.npy"), "--out", str(tmp_path), "--drops", "2"]
    assert main(["study", *arguments, "--subcarriers", "2", "--workers", "1"]) == 0
    printed = capsys.readouterr()
    assert "thp-lin cannot serve hall $1 with 4 users: user 1" in printed.err
    assert "against thp-eigen" in printed.out
    tables = json.loads((tmp_path / "study.json").read_text())["tables"]
    assert len(tables) == 6
    assert "power_vs_users" not in tables
    assert "8 bits" in printed.out
    eigen, loaded, limit = (row for row in tables["power_vs_mse"] if row["mse"] == 0.25)
    power = allocate(channel, "thp-eigen", subcarriers=2).power
    assert limit["emitted_db"] < loaded["planned_db"] < eigen["planned_db"]
    assert eigen["planned_db"] == pytest.approx(10 * np.log10(power))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--qam", "8"], "square QAM"),
        (["--streams", "2"], "streams is 2"),
        (["--figures", "users", "--users-sweep", "999"], "no scheme can serve"),
        (["--axes", "user"], "--channel"),
        (["--channel", "absent.npz"], "absent.npz"),
        (["--mse", "nan"], "not a number"),
        (["--schemes", "thp"], "not one of"),
        (["--code-rate", "1"], "1/3 to 9/10"),
        (["--power-sweep", "20dBm"], "300 dB"),
        (["--figures", "goodput", "--power-sweep=-90"], "no scheme can serve"),
        (["--drops", "0"], "whole number"),
        (["--out", "/dev/null/x"], "--out"),
    ],
)
def test_bad_input_is_refused_before_any_work(tmp_path, capsys, arguments, message):
    try:
        status = main(["study", "--out", str(tmp_path / "out"), *arguments])
    except SystemExit as refusal:
        status = refusal.code
    assert status == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
