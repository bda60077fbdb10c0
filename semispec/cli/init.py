"""`semispec init`."""

from typing import Annotated

import typer

from semispec.cli import console, options
from semispec.cli.options import option
from semispec.errors import SpecError


def init(
    data: Annotated[str, typer.Argument(metavar="DATA", help=options.DATA_HELP)],
    outcome: Annotated[str, option("--outcome", "COL", "The outcome: a column, or a form such as log(wage).")],
    settings: Annotated[list[str] | None, option("--set", "KEY=VALUE", "A read key, such as read.decimal=,")] = None,
) -> None:
    """Print a first spec for a data set.

    \b
    Example:
      semispec init data.csv --outcome wage > model.yaml
    """
    from semispec.analysis.starter import starter_spec
    from semispec.spec.load import load_spec, parse_setting

    overrides = dict(map(parse_setting, settings or ()))
    if other := next((key for key in overrides if key.partition(".")[0] != "read"), None):
        raise SpecError(f"init takes only read keys, not {other}.", "add that key to the spec that init prints.")
    with options.working(None) as workers:
        text, detected = starter_spec(data, outcome, load_spec("y ~ x", overrides).read, workers)
    console.say_detected(detected)
    console.show(text)
