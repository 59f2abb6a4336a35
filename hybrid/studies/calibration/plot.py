"""Fit against target, on one page."""

from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hybrid.studies.calibration.demography import Demography
from hybrid.studies.calibration.targets import Target

_AXES = {
    "birth rate": ("Births per woman per year", "age"),
    "married": ("Share married, with the allowance for cohabitation", "age"),
    "never married": ("Share never married", "age"),
    "marriages ended": ("Share of marriages ended", "years married"),
    "income": ("Mean income, 2017 dollars", "age"),
}
_COLOURS = {"women": "#D55E00", "men": "#0072B2", "all": "#333333"}


def draw(path: Path, title: str, targets: list[Target], seen: Demography) -> None:
    topics = [topic for topic in _AXES if any(target.topic == topic for target in targets)]
    columns = min(len(topics) + 2, 3)
    rows = -(-(len(topics) + 2) // columns)
    figure = Figure(figsize=(5 * columns, 3.8 * rows + 0.4), layout="constrained")
    figure.suptitle(f"{title}: model (lines) and targets (points)", parse_math=False)
    panels = (figure.add_subplot(rows, columns, number + 1) for number in range(rows * columns))
    for topic in topics:
        _curves(next(panels), topic, [target for target in targets if target.topic == topic], seen)
    _by_year(next(panels), targets, seen)
    _table(next(panels), [target for target in targets if target.position is None], seen)
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=110)


def _curves(axes: Axes, topic: str, targets: list[Target], seen: Demography) -> None:
    labels = list(dict.fromkeys(target.label for target in targets))
    for label in labels:
        points = sorted((t.position, t.value, t.measure(seen)) for t in targets if t.label == label)
        positions, wanted, measured = zip(*points, strict=True)
        who = label.split()[0]
        second = any(other.split()[0] == who for other in labels[: labels.index(label)])
        axes.plot(positions, measured, "--" if second else "-", color=_COLOURS[who])
        axes.plot(positions, wanted, "s" if second else "o", color=_COLOURS[who], label=label, markersize=5)
    axes.set(title=_AXES[topic][0], xlabel=_AXES[topic][1], ylim=(0, None))
    if len(labels) > 1:
        for text in axes.legend(frameon=False).get_texts():
            text.set_parse_math(False)


def _by_year(axes: Axes, targets: list[Target], seen: Demography) -> None:
    years = [figures["year"] for figures in seen.years]
    wanted = next(target.value for target in targets if target.topic == "tfr")
    axes.plot(years, [figures["tfr"] or 0 for figures in seen.years], color=_COLOURS["all"])
    axes.plot(years[::3], [wanted] * len(years[::3]), "o", color=_COLOURS["all"], markersize=5)
    axes.set(title="TFR", xlabel="year of the run", ylim=(0, 1.4 * wanted))


def _table(axes: Axes, targets: list[Target], seen: Demography) -> None:
    lines = [f"{'':34}{'target':>8}{'model':>8}"]
    lines += [f"{target.label:34}{target.value:8.2f}{target.measure(seen):8.2f}" for target in targets]
    axes.text(0, 1, "\n".join(lines), family="monospace", fontsize=9.5, va="top", linespacing=1.6)
    axes.axis("off")
