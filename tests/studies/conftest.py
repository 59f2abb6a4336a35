import pytest

from hybrid.review.reports import plots


@pytest.fixture(autouse=True)
def unsaved_plots(monkeypatch):
    """Plots are drawn, but rendering them takes longer than these studies. tests/review renders some."""
    monkeypatch.setattr(plots, "picture", lambda figure: plots.Picture(b"", b""))
