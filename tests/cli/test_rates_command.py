"""`allocate --power-limit` and `--payload-bits`."""

import re

import pytest
from gnuradio import thpofdma

from support.command import command, command_json

WIDE = "--scenario", "wide", "--scheme", "thp-eigen"


def test_a_saved_plan_emits_the_limit_through_the_blocks(tmp_path):
    saved = tmp_path / "plan.npz"
    chosen = command_json("allocate", *WIDE, "--power-limit", 1000, "--save", saved)
    assert 980 < chosen["power_emitted"] <= 1000
    for user in chosen["users"]:
        coded = user["bits_per_symbol"] * user["code_rate"]
        assert 0.99 * coded < user["payload_bits"] < coded
        assert user["payload_bits"] == pytest.approx(417, rel=0.02)
    run = command_json("loopback", *WIDE, "--plan", saved, "--symbols", 300)
    assert run["power_measured"] == pytest.approx(chosen["power_emitted"], rel=0.01)


def test_the_table_shows_each_payload_and_an_idle_user():
    text = command("allocate", "--n-users", 3, "--payload-bits", "20,0,5").stdout
    rows = [line.split() for line in text.splitlines() if re.match(r" +\d ", line)]
    assert [round(float(row[-1])) for row in rows] == [20, 0, 5]
    assert rows[1][1:4] == ["0", "0", "-"]


def test_payloads_over_the_limit_are_refused_with_some_that_are_not(tmp_path):
    limit = "allocate", "--power-limit", 100, "--payload-bits"
    refused = command(*limit, 30, "--save", tmp_path / "plan.npz")
    assert (refused.returncode, list(tmp_path.iterdir())) == (2, [])
    most = re.search(r"power limit; the most that can is ([\d,]+)", refused.stderr)[1]
    assert 90 < command_json(*limit, most)["power_emitted"] <= 100


def test_the_options_reach_the_chooser():
    line = "--n-users 2 --power-limit 50 --proportions 1,3 --resource-block 4 --csi-error-db -20"
    users = command_json("allocate", *line.split())["users"]
    H = thpofdma.Scenario(32, 2, 4, 5e6, n_users=2).draw(0)
    rates = thpofdma.choose_rates(H, "thp-lin", None, 50, [1, 3], csi_error=0.01, resource_block=4)
    assert [user["payload_bits"] for user in users] == rates.payload_bits.tolist()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--power-limit 10 --mse 1 --qam 4", "leave out --mse and --qam"),
        ("--payload-bits 10 --proportions 1,2", "--proportions shares out a --power-limit"),
    ],
)
def test_options_that_do_not_go_together(line, message):
    result = command("allocate", *line.split())
    assert result.returncode == 2
    assert message in result.stderr
