"""A test's pictures."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from semispec.report.figure import LINES, as_file, drawn, label
from semispec.result.pictures import BinnedResiduals, FittedFunction, HeatMap, NullDistribution, Picture

_PANEL = (4.0, 3.1)
_Z = 1.96
_BLUE, _ORANGE = LINES[0]["color"], LINES[1]["color"]


def figure(pictures: Sequence[Picture]) -> Figure:
    columns = len(pictures) if len(pictures) <= 3 else 2 if len(pictures) == 4 else 3
    rows = math.ceil(len(pictures) / columns)

    def draw(page: Figure) -> None:
        for index, picture in enumerate(pictures, 1):
            _draw(page.add_subplot(rows, columns, index), picture)

    return drawn(draw, (_PANEL[0] * columns, _PANEL[1] * rows))


def sheet(pictures: Sequence[Picture], kind: str) -> bytes:
    return as_file(figure(pictures), kind)


def separately(pictures: Sequence[Picture]) -> list[tuple[str, bytes]]:
    return [(_caption(picture), sheet([picture], "svg")) for picture in pictures]


def _caption(picture: Picture) -> str:
    match picture:
        case FittedFunction():
            return f"{picture.term} as fitted, with a 95% band"
        case BinnedResiduals():
            return f"Residuals by {picture.variable}, with 95% intervals"
        case HeatMap():
            return f"Mean residual, for {picture.term}"
        case NullDistribution():
            return f"The statistic under the null ({picture.name})"


def _draw(axes: Axes, picture: Picture) -> None:
    axes.set_title(label(_caption(picture)))
    match picture:
        case FittedFunction():
            _fitted(axes, picture)
        case BinnedResiduals():
            means = picture.means
            axes.axhline(0, color="0.5", linewidth=0.8)
            axes.errorbar(means.x, means.estimate, _Z * means.std_error, fmt="o", color=_BLUE, linewidth=1)
            axes.set(xlabel=label(picture.variable), ylabel=label(f"mean residual of {picture.outcome}", 36))
        case HeatMap():
            _heat_map(axes, picture)
        case NullDistribution():
            _null_distribution(axes, picture)


def _fitted(axes: Axes, picture: FittedFunction) -> None:
    lines = []
    for band, style in zip(picture.bands, LINES, strict=False):
        margin = _Z * band.std_error
        axes.fill_between(band.x, band.estimate - margin, band.estimate + margin, color=style["color"], alpha=0.2, lw=0)
        lines += axes.plot(band.x, band.estimate, **{**style, "marker": style["marker"] if len(band.x) < 25 else ""})
    if len(lines) > 1:
        axes.legend(lines, [label(band.label) for band in picture.bands], fontsize=8)
    low, high = axes.get_ylim()
    axes.set_ylim(low - 0.2 * (high - low), high)
    heights = 0.15 * picture.counts / picture.counts.max()
    axes.stairs(heights, picture.edges, fill=True, color="0.75", transform=axes.get_xaxis_transform())
    axes.set(xlabel=label(f"{picture.variable} (grey: its distribution)"), ylabel=label(picture.quantity, 36))


def _heat_map(axes: Axes, picture: HeatMap) -> None:
    """Viridis runs from dark to light, so the sign survives in greyscale."""
    limit = float(np.max(np.abs(np.nan_to_num(picture.means)))) or 1.0
    image = axes.imshow(picture.means.T, origin="lower", aspect="auto", cmap="viridis", vmin=-limit, vmax=limit)
    for axis, name, ticks in zip((axes.xaxis, axes.yaxis), picture.axes, picture.ticks, strict=True):
        shown = range(0, len(ticks), math.ceil(len(ticks) / 15))
        axis.set_ticks(list(shown), [label(ticks[index], 20) for index in shown], fontsize=8)
        axis.set_label_text(label(name, 36))
    axes.tick_params("x", labelrotation=45)
    axes.figure.colorbar(image, ax=axes, label=label(f"in {picture.outcome}", 36))


def _null_distribution(axes: Axes, picture: NullDistribution) -> None:
    draws, df = picture.draws, picture.df
    low, high = (0.0, df + 5 * math.sqrt(2 * df)) if df else (math.inf, -math.inf)
    if draws is not None:
        axes.hist(draws, bins=30, density=True, color="0.75", label=f"{len(draws):,} bootstrap draws")
        low, high = min(low, draws.min(), picture.observed), max(high, draws.max())
    is_far = picture.observed > low + 2.5 * (high - low)
    high = high + 0.1 * (high - low) if is_far else max(high, picture.observed + 0.1 * (high - low))
    if df:
        x = np.linspace(high / 100, high, 300)
        density = np.exp((df / 2 - 1) * np.log(x / 2) - x / 2 - math.lgamma(df / 2)) / 2
        axes.plot(x, density, color=_BLUE, label=f"χ²({df})")
    observed = f"observed: {picture.observed:.4g}"
    if is_far:
        axes.plot([high], [0], ">", color=_ORANGE, markersize=9, clip_on=False, label=f"{observed}, off the scale")
    else:
        axes.axvline(picture.observed, color=_ORANGE, linestyle="--", label=observed)
    axes.set(xlim=(low, high), xlabel="ξ" if df else "leave-out statistic", ylabel="density")
    axes.set_ylim(0, 1.35 * axes.get_ylim()[1])
    axes.legend(fontsize=8, loc="upper right", frameon=True, edgecolor="none", framealpha=0.9)
