import numpy as np
import pytest
import scipy.io

from turbo_eq.channel.loading.names import load_channel


@pytest.fixture
def load(tmp_path):
    """Saves text as a table, or named arrays as `kind`, and loads that as a channel."""

    def load(content, options="", kind="npz", **settings):
        path = tmp_path / f"channel.{'csv' if isinstance(content, str) else kind}"
        if isinstance(content, str):
            path.write_text(content, encoding="utf-8")
        elif kind == "npz":
            np.savez(path, **content)
        else:
            scipy.io.savemat(path, content)
        return load_channel(f"{path}{options}", **settings)

    return load
