"""`semispec simulate`."""

import sys
from pathlib import Path
from typing import Annotated, Literal

from semispec.cli import console, files, options
from semispec.cli.options import option
from semispec.cli.targets import Target, check_targets, plot_target
from semispec.errors import SpecError

Study = Literal["all", "size-power", "feasible", "infeasible", "data-driven"]


def simulate(
    study: Annotated[Study, option("--study", None, "Which of the paper's studies to run.")] = "all",
    reps: Annotated[int, option("--reps", "N", "Replications in each cell.", min=1, max=1_000_000)] = 1000,
    seed: options.Seed = 0,
    as_json: options.Json = False,
    output: Annotated[Path | None, option("--output", "FILE", "Also write .json or .md.")] = None,
    plot: Annotated[Path | None, option("--plot", "FILE", "Draw the figures as .png, .svg or .pdf.")] = None,
    threads: options.Threads = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Reproduce the simulations of Korolev (2019).

    \b
    Example:
      semispec simulate --study size-power --reps 200 --plot figure.png
    """
    options.limit_threads(1)
    if plot and study == "data-driven":
        raise SpecError(
            "The data-driven study is a table, with no figure.", "leave out --plot, or choose another study."
        )
    check_targets([Target("--output", output, (".json", ".md")), plot_target(plot)])

    from semispec.cli.progress import terminal_progress
    from semispec.report import json_format, markdown, summaries, terminal
    from semispec.studies import simulate as paper

    with terminal_progress() as progress:
        result = paper.simulate(paper.STUDIES if study == "all" else [study], reps, seed, threads, scheduler, progress)
    document, as_text = summaries.describe_simulation(result), json_format.render(result)
    contents: dict[Path, str | bytes] = {}
    if output:
        contents[output] = (
            as_text if output.suffix.lower() == ".json" else markdown.render(document, "The paper's study")
        )
    if plot:
        from semispec.report.study_plots import figures

        contents[plot] = figures(result, plot.suffix.lower()[1:])
    files.write_all(contents.items())
    console.show(as_text if as_json else terminal.for_stream(document, sys.stdout))
