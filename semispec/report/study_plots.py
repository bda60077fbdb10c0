"""The paper's three figures, from our own simulation."""

from itertools import product

from matplotlib.figure import Figure, SubFigure

from semispec.report.figure import LINES, saved
from semispec.report.summaries import STUDY_TITLES
from semispec.result.simulation import Cell, Simulation


def figures(result: Simulation, kind: str) -> bytes:
    studies = list(dict.fromkeys(cell.study for cell in result.cells if cell.a_n))

    def draw(figure: Figure) -> None:
        for study, part in zip(studies, figure.subfigures(len(studies), squeeze=False).flat, strict=True):
            _study(part, [cell for cell in result.cells if cell.study == study], result)

    return saved(draw, (11, 5 * len(studies)), kind)


def _study(figure: SubFigure, cells: list[Cell], result: Simulation) -> None:
    figure.suptitle(f"{STUDY_TITLES[cells[0].study]} ({result.reps:,} replications)", fontweight="bold")
    panels = list(product(dict.fromkeys(cell.n for cell in cells), ("power", "spline")))
    grid = figure.subplots(2, len(panels), sharey="row", squeeze=False)
    for (row, measure), (column, (n, basis)) in product(enumerate(("size", "power")), enumerate(panels)):
        axes = grid[row, column]
        for test, style in zip(dict.fromkeys(cell.test for cell in cells), LINES, strict=False):
            line = [cell for cell in cells if (cell.n, cell.basis, cell.test) == (n, basis, test)]
            sizes = [cell.a_n for cell in line]
            axes.plot(sizes, [getattr(cell, measure) for cell in line], label=test, **style)
        axes.axhline(result.alpha, color="0.6", linewidth=0.8, zorder=0)
        axes.set(xticks=sizes, xlabel="a_n" * row, ylabel=measure * (column == 0))
        axes.set_title(f"n = {n:,}, {'power series' if basis == 'power' else 'splines'}" * (row == 0))
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
