"""The examples that carry a file and IP."""

import os
import random
import re
import shutil
import subprocess
import sys

import pytest
from test_link_examples import compile_into

from support.command import ROOT

pytestmark = pytest.mark.unsanitized

PATH = f"{os.environ['PATH']}:/usr/sbin:/sbin"
NAMESPACES = ["unshare", "--map-root-user", "--net", "--pid", "--mount-proc", "--kill-child"]
PRIVILEGED = (
    "ip tuntap add mode tun && ip link add type veth && unshare --net true"
    " && echo 2 >/proc/sys/net/ipv4/conf/all/rp_filter && ip link set lo up && ping -c 1 127.0.0.1"
)


def run(*command, **options):
    env = os.environ | {"PATH": PATH, "THPOFDMA_PYTHON": sys.executable}
    env["GRC_BLOCKS_PATH"] = str(ROOT / "grc")
    return subprocess.run(command, env=env, capture_output=True, text=True, timeout=200, **options)


def test_the_file_example_copies_a_file_to_each_user_and_ends(tmp_path):
    sent = random.Random(0).randbytes(300_001)
    (tmp_path / "sent").write_bytes(sent)
    compile_into(tmp_path, ROOT / "examples" / "link_file.grc")
    result = run(sys.executable, "link_file.py", "--send", "sent", cwd=tmp_path)
    assert (result.returncode, result.stdout + result.stderr) == (0, "")
    assert [(tmp_path / f"user{user}.out").read_bytes() for user in range(2)] == [sent, sent]


def test_ping_and_iperf3_cross_the_link():
    for tool in ("unshare", "nsenter", "ip", "ping", "iperf3"):
        if not shutil.which(tool, path=PATH):
            pytest.skip(f"{tool} is not installed")
    if (trial := run(*NAMESPACES, "sh", "-c", PRIVILEGED)).returncode:
        pytest.skip(f"network namespaces with a TUN device are not allowed here: {trial.stderr}")

    result = run(ROOT / "examples" / "link_ip.sh", "--time", "2", "--format", "k")
    assert result.returncode == 0, result.stdout + result.stderr
    assert "10 packets transmitted, 10 received, 0% packet loss" in result.stdout
    seconds, kbit_s = re.search(
        r"-([\d.]+) +sec.* (\d+) Kbits/sec +receiver", result.stdout
    ).groups()
    received = float(seconds) * int(kbit_s) * 125
    through_the_link = int(re.search(r"RX:.*\n *(\d+)", result.stdout)[1])
    assert through_the_link > received > 10_000
