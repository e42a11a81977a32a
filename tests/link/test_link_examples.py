"""The link's examples that need no radio."""

import json
import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

from support.command import ROOT

pytestmark = pytest.mark.unsanitized

EXAMPLES = [
    ROOT / "examples" / f"link_{name}.grc"
    for name in ("sounding", "zmq_base_station", "zmq_terminal")
]
RELEASED = Path(__file__).with_name("data") / "link_sounding-v0.1.grc"
PATIENCE_S = 100


def compile_into(folder, *flowgraphs):
    result = subprocess.run(
        [sys.executable, shutil.which("grcc"), "-o", folder, *flowgraphs],
        env=os.environ | {"GRC_BLOCKS_PATH": str(ROOT / "grc")},
        capture_output=True,
        text=True,
        timeout=240,
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return folder


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    return compile_into(tmp_path_factory.mktemp("compiled"), *EXAMPLES)


@contextmanager
def started(program, **parameters):
    driver = Path(__file__).with_name("drive_link_example.py")
    headless = {"QT_QPA_PLATFORM": "offscreen", "XDG_CONFIG_HOME": str(program.parent)}
    with (
        program.with_suffix(".log").open("a") as log,
        subprocess.Popen(
            [sys.executable, driver, program, json.dumps(parameters)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            env=os.environ | headless,
        ) as process,
    ):
        try:
            yield process
        finally:
            process.kill()


def once(process, condition):
    """The first statistics from now on that meet the condition."""
    deadline = time.monotonic() + PATIENCE_S
    for line in process.stdout:
        if condition(seen := json.loads(line)):
            return seen
        assert time.monotonic() < deadline, seen
    pytest.fail(f"the example ended; its log is beside {process.args[2]}")


def delivers(terminal, after_frame):
    """Waits for five more packets, all in frames that the base station had not yet sent."""
    seen = once(terminal, lambda now: now["receiver"].get("frame", -1) > after_frame)
    return once(
        terminal, lambda now: now["receiver"]["packets_ok"] >= seen["receiver"]["packets_ok"] + 5
    )


def free_addresses(count):
    with ExitStack() as stack:
        sockets = [
            stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)
        ]
        return [f"tcp://127.0.0.1:{each.getsockname()[1]}" for each in sockets]


def both_served(now):
    return all(
        now[name]["packets_ok"] >= 10 and now[name].get("mse", 1) < 0.3
        for name in ("terminal_0", "terminal_1")
    )


def test_a_released_flowgraph_runs_unchanged(tmp_path):
    program = compile_into(tmp_path, RELEASED) / "link_sounding.py"
    with started(program) as process:
        seen = once(process, both_served)
    assert seen["station"]["margin_db"] == [0, 0]  # its loop is still open
    assert seen["terminal_0"]["cfo"] == pytest.approx(0.3, abs=0.01)


def test_sounding_example_follows_its_load_and_doppler_controls(compiled):
    def settle_at(control):
        start = once(process, lambda now: now["station"]["served"] == [0, 1])["station"]["frames"]
        process.stdin.write(f"{control}\n".encode())
        process.stdin.flush()
        return once(process, lambda now: now["station"]["frames"] > start + 60)

    def shown(seen, heading):
        return [float(row[heading]) for row in seen["table"]]

    with started(compiled / "link_sounding.py") as process:
        light, heavy, moving = map(settle_at, ("load 2", "load 25", "doppler 20"))
    assert light["terminal_0"]["cfo"] == pytest.approx(0.3, abs=0.01)
    assert light["terminal_1"]["cfo"] == pytest.approx(-0.3, abs=0.01)
    # A frame takes two or three of the packets, and on a busy machine more.
    assert 0 < min(shown(light, "rate (Mbit/s)")) < 8 < 15 < min(shown(heavy, "rate (Mbit/s)"))
    assert max(shown(light, "QAM")) <= 16 < min(shown(heavy, "QAM"))
    assert all(0.33 <= rate <= 0.9 for rate in shown(heavy, "code rate"))
    power = [float(seen["table"][0]["power (dBFS)"]) for seen in (light, heavy)]
    assert power[1] > power[0] + 10
    assert sum(moving["station"]["payload_bits"]) < 0.6 * sum(heavy["station"]["payload_bits"])
    assert [moving[f"terminal_{user}"]["packets_lost"] for user in range(2)] == [0, 0]
    assert len((compiled / "link_sounding.log").read_text().splitlines()) < 20


def test_over_zeromq_a_killed_terminal_leaves_the_other_served_and_rejoins(compiled):
    addresses = dict(zip(("samples", "reports"), free_addresses(2), strict=True))

    def start_terminal(user):
        return started(compiled / "link_zmq_terminal.py", user=user, **addresses)

    def serves(users):
        return once(station, lambda now: now["station"]["served"] == users)["station"]["frames"]

    with (
        started(compiled / "link_zmq_base_station.py", samp_rate=1e6, **addresses) as station,
        start_terminal(0) as survivor,
    ):
        with start_terminal(1) as victim:
            frame = serves([0, 1])
            delivers(survivor, frame)
            delivers(victim, frame)
        frame = serves([0])
        delivers(survivor, frame)
        with start_terminal(1) as returned:
            frame = serves([0, 1])
            delivers(returned, frame)
            assert delivers(survivor, frame)["receiver"]["user"] == 0
