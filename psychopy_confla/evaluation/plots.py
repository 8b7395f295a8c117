"""Draws the tables of ``confla evaluate``."""

import itertools
from pathlib import Path
from typing import Any

from psychopy_confla.errors import ConflaError
from psychopy_confla.evaluation.scoring import Table

_NO_SHARES = ("ECE", "fixations", "skips")


def plot(name: str, table: Table, path: Path) -> None:
    try:
        from matplotlib.figure import Figure
    except ImportError as error:
        raise ConflaError("Plots need matplotlib: pip install matplotlib") from error
    figure = Figure(figsize=(11, 6), layout="constrained")
    figure.suptitle(f"{name} (per cent)")
    header, *rows = table
    groups = {key: list(each) for key, each in itertools.groupby(rows, lambda row: row[0])}
    if name == "simulation":
        for place, (distortion, group) in enumerate(groups.items(), 1):
            axes = figure.add_subplot(2, 4, place, xlabel=distortion, ylim=(0, 102))
            axes.plot(
                [float(row[1]) for row in group], [row[2:] for row in group], label=header[2:]
            )
    elif name == "reliability":
        axes = figure.add_subplot(xlabel="confidence", ylabel="correct")
        axes.plot((0, 100), (0, 100), "k:")
        for model, group in groups.items():
            axes.plot([row[1] for row in group], [row[2] for row in group], "o-", label=model)
    else:
        axes = figure.add_subplot(ylabel=header[0])
        _bars(axes, header, rows)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    figure.savefig(path)


def _bars(axes: Any, header: list[str], rows: Table) -> None:
    shares = [(n, label) for n, label in enumerate(header[1:]) if label not in _NO_SHARES]
    height = 0.8 / len(shares)
    for place, (column, label) in enumerate(shares):
        places = [row + place * height for row in range(len(rows))]
        axes.barh(places, [float(row[column + 1] or 0) for row in rows], height, label=label)
    axes.set_yticks(range(len(rows)), [str(row[0]) for row in rows])
    axes.invert_yaxis()
