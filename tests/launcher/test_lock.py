import pytest

from oldest.errors import OldestError
from oldest.launcher.lock import RunLock


@pytest.fixture
def left(tmp_path, monkeypatch):
    """Snakemake's own lock."""
    monkeypatch.chdir(tmp_path)
    (path := tmp_path / ".snakemake/locks/0.output.lock").parent.mkdir(parents=True)
    path.touch()
    return path


def test_only_the_holder_lifts_snakemakes_lock(tmp_path, left):
    holder = RunLock(tmp_path)
    holder.hold()
    assert not left.exists()
    left.parent.mkdir()
    left.touch()
    with pytest.raises(OldestError, match="another run"):
        RunLock(tmp_path).hold()
    assert left.exists()


def test_a_lock_from_another_machine_is_left(tmp_path, left):
    (tmp_path / "host").write_text("another node")
    for _ in range(2):
        RunLock(tmp_path).hold()
    assert left.exists()
