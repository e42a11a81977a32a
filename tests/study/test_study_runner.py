import json
import random
import tracemalloc
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import pytest
from gnuradio.thpofdma.errors import InputError
from gnuradio.thpofdma.study import runner
from gnuradio.thpofdma.study.journal import open_journal
from gnuradio.thpofdma.study.tally import Moments, Tally, rate_interval
from gnuradio.thpofdma.study.workers import Workers
from scipy import stats


@dataclass(frozen=True)
class Dice:
    """Stops once its throws sum to `enough`."""

    drops: int
    enough: float = np.inf
    key: str = "dice"

    def measure(self, drop):
        return {"throw": random.Random(drop).random()}

    def forecast(self, tally):
        return 0 if tally.moments["throw"].total >= self.enough else self.drops


def run(job, path, submit=None, count=1, on_progress=lambda: None):
    def at_once(key, drop):
        future = Future()
        future.set_result(job.measure(drop))
        return future

    with open_journal(path) as journal:
        tally = runner.resume([job], journal)[job.key]
        runner.complete([tally], journal, Workers(submit or at_once, lambda: count), on_progress)
    return tally


def recorded(path):
    return sorted(json.loads(line)["drop"] for line in path.read_text().splitlines()[1:])


def test_intervals_are_scipys():
    values = 1e6 + np.random.default_rng(0).normal(size=12)
    moments = Moments()
    for value in values:
        moments.add(value)
    expected = stats.t.interval(0.95, 11, 0, stats.sem(values))[1]
    assert (moments.mean, moments.margin) == pytest.approx((values.mean(), expected))
    for events in (0, 7, 1000):
        assert rate_interval(events, 1000) == pytest.approx(
            tuple(stats.binomtest(events, 1000).proportion_ci())
        )


@pytest.mark.parametrize("job", [Dice(50), Dice(50, enough=9)])
def test_the_order_of_arrival_changes_no_bit(job):
    tallies = [Tally(job), Tally(job)]
    for tally, order in zip(
        tallies, (range(60), random.Random(1).sample(range(60), 60)), strict=True
    ):
        for drop in [*order, 3]:
            tally.offer(drop, job.measure(drop))
    assert tallies[0].moments == tallies[1].moments
    sums = np.cumsum([job.measure(drop)["throw"] for drop in range(50)])
    assert tallies[1].counted == min(50, 1 + np.searchsorted(sums, job.enough))


def test_an_interrupted_run_repeats_no_drop(tmp_path):
    job, path = Dice(100), tmp_path / "drops.jsonl"

    def interrupt():
        if len(recorded(path)) > 30:
            raise KeyboardInterrupt

    with ThreadPoolExecutor(3) as pool, pytest.raises(KeyboardInterrupt):
        run(job, path, lambda key, drop: pool.submit(job.measure, drop), 3, interrupt)
    assert 30 < len(recorded(path)) < 100
    assert run(job, path).moments == run(job, tmp_path / "whole.jsonl").moments
    assert recorded(path) == list(range(100))


def test_more_or_fewer_drops_reuse_the_journal(tmp_path):
    path = tmp_path / "drops.jsonl"
    for drops in (10, 30, 20):
        assert run(Dice(drops), path).moments == run(Dice(drops), tmp_path / str(drops)).moments
    assert recorded(path) == list(range(30))


def test_damaged_lines_are_run_again(tmp_path):
    path = tmp_path / "drops.jsonl"
    whole = run(Dice(20), path).moments
    lines = path.read_bytes().splitlines(keepends=True)
    lines[3], lines[5], lines[-1] = b"\0\xff\n", b"[1]\n", lines[-1][:25]
    lines[7] = b'{"job":"dice","drop":%d,"values":{"throw":NaN}}\n' % json.loads(lines[7])["drop"]
    path.write_bytes(b"".join(lines))
    assert run(Dice(20), path).moments == whole
    assert run(Dice(20), path, submit=lambda *task: pytest.fail("it is finished")).moments == whole


@pytest.mark.parametrize(
    ("content", "message"),
    [("my notes\n", "not a study"), ('{"format":"gr-thpofdma study drops","version":99}\n', "99")],
)
def test_another_file_is_left_as_it_is(tmp_path, content, message):
    path = tmp_path / "drops.jsonl"
    path.write_text(content)
    with pytest.raises(InputError, match=message):
        run(Dice(2), path)
    assert path.read_text() == content


def test_two_studies_do_not_share_a_journal(tmp_path):
    with open_journal(tmp_path / "drops"), pytest.raises(InputError, match="another study"):
        run(Dice(2), tmp_path / "drops")


def test_memory_does_not_grow_with_the_drops(tmp_path):
    def peak(drops):
        tracemalloc.start()
        try:
            for _ in ("run", "resume"):
                assert run(Dice(drops), tmp_path / str(drops)).counted == drops
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(5000) < peak(1000) + 4000 * 16  # a kept drop would take hundreds of bytes
