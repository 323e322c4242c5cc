import errno
import re
from pathlib import Path

import pytest

from turbo_eq.montecarlo.store import folder

fcntl = pytest.importorskip("fcntl")


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK])
def test_without_flock_the_message_names_the_lock_of_a_killed_run(code, tmp_path, monkeypatch):
    def unsupported(*_):
        raise OSError(code, "no locks here")

    monkeypatch.setattr(fcntl, "flock", unsupported)
    (tmp_path / folder.LOCK).write_text("4321\nanother-node\n", encoding="ascii")
    with pytest.raises(ValueError, match="If that run was killed") as refusal, folder.locked(tmp_path):
        pass
    Path(re.search("remove (.*): ", str(refusal.value))[1]).unlink()
    with folder.locked(tmp_path), pytest.raises(ValueError, match="another run"), folder.locked(tmp_path):
        pass
    assert not any(tmp_path.iterdir())


def test_with_flock_nobody_is_told_to_remove_a_live_lock(tmp_path):
    with folder.locked(tmp_path), pytest.raises(ValueError, match=r"merge the two\.$"), folder.locked(tmp_path):
        pass
