from pathlib import Path

import pytest

from tests import isolation, servers
from tests.chaos import driver
from tests.chaos.driver import GAP, missed_after_gaps

ROOT = Path(__file__).parents[2]


def test_faults_that_lose_nothing_go_unnoticed():
    faults = [
        "kill_worker",
        "flush_scripts",
        "pause_store",
        "cut_clients",
        "fill_memory",
        "cut_store_connections",
    ]
    counts = driver.run(faults)
    assert counts["503"] > 0
    assert counts["reconnections"] > 0
    assert counts["shuffled ticks"] > 0


def test_lost_writes_are_announced_and_sent_again():
    counts = driver.run(["kill_store", "cut_power", "cut_power"], kind="valkey")
    assert counts["409"] > 0
    assert counts["gaps"] > 0


def test_the_judge_takes_repeats_and_announced_losses_but_no_silent_ones():
    a, b, c = expected = [{"index": 1}, {"index": 2}, {"index": 3}]
    assert missed_after_gaps([a, b, a, b, c], expected) == 0
    assert missed_after_gaps([a, GAP, c], expected) == 1
    for heard in ([a, c], [GAP, a, c], [a, b], [a, b, c, {"index": 4}]):
        with pytest.raises(AssertionError):
            missed_after_gaps(heard, expected)


@pytest.mark.skipif(servers.STORE_KIND != "valkey", reason="it starts stores of its own kinds")
@pytest.mark.parametrize(
    ("store", "faults", "told"),
    [
        ("valkey", "deny_writes lose_replies cut_off_store fill_disk_and_kill_store", 503),
        ("sentinel", "split_brain", 409),  # both primaries answer, so nothing need be refused
        ("cluster", "fill_disk cut_off_primary", 503),
    ],
)
def test_partitions_and_full_disks_lose_nothing_in_silence(store, faults, told):
    arguments = ["-m", "benchmarks.chaos", "--instances", 1, "--store", store, "--only", *faults.split()]
    ended = isolation.run_in_own_network(*arguments, cwd=ROOT, capture_output=True, text=True, timeout=600)
    assert ended.returncode == 0, ended.stdout + ended.stderr
    assert f"replies of {told}" in ended.stdout
