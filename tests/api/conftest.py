import pytest


@pytest.fixture
def no_pictures(monkeypatch):
    """Skip the plot that each saved run draws, which takes longer than these runs do."""
    for module in ("run", "results"):
        monkeypatch.setattr(f"turbo_eq.api.{module}.write_plot", lambda *_: None)
