"""Rendering a figure takes most of the time of a small trial's commands."""

from matplotlib.figure import Figure


def skip_rendering(monkeypatch):
    """Figures are still built from their data, but their files hold only their metadata."""

    def save(figure, path, *, metadata, **how):
        path.write_text(repr(metadata))

    monkeypatch.setattr(Figure, "savefig", save)
