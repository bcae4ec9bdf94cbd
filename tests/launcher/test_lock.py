import threading

import pytest

from oldest.errors import OldestError
from oldest.launcher.lock import RunLock


@pytest.mark.parametrize(
    ("reads", "writes", "allowed"),
    [
        (["shared"], ["other"], True),
        (["made"], ["other"], False),
        ([], ["made"], False),
        ([], ["shared"], False),
        ([], None, False),
    ],
)
def test_runs_may_share_only_what_both_read(tmp_path, reads, writes, allowed):
    first = RunLock(tmp_path)
    first.hold(["shared"], ["made"])
    if not allowed:
        with pytest.raises(OldestError, match="another run"):
            RunLock(tmp_path).hold(reads, writes, lift_others=True)
        first.release()
    RunLock(tmp_path).hold(reads, writes)


def test_of_runs_started_together_one_gets_the_files(tmp_path):
    locks, held, start = [RunLock(tmp_path) for _ in range(8)], [], threading.Barrier(8)

    def hold(lock):
        start.wait()
        try:
            held.append(lock.hold([], ["made"]))
        except OldestError:
            return

    threads = [threading.Thread(target=hold, args=(lock,)) for lock in locks]
    [thread.start() for thread in threads]
    [thread.join() for thread in threads]
    assert len(held) == 1


def test_a_run_on_another_machine_counts_until_the_user_lifts_it(tmp_path):
    (other := tmp_path / "runs/1.0@node7").mkdir(parents=True)
    (other / "files.json").write_text('{"reads": [], "writes": ["made"]}')
    with pytest.raises(OldestError, match=r"node7.*--unlock"):
        RunLock(tmp_path).hold([], ["made"])
    RunLock(tmp_path).hold([], None, lift_others=True)
    assert not other.exists()
