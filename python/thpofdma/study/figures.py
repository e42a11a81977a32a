"""Pictures of a study's tables. Bands and bars are 95% confidence intervals."""

import zlib
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .jobs import LIMIT
from .tables import Row, Tables

# In the order that the curves usually lie in. Open markers keep coincident curves visible.
_STYLES: dict[str, dict[str, Any]] = {
    "lin-lin": {"color": "#56B4E9", "marker": "^", "markersize": 6},
    "zf-tx": {"color": "#E69F00", "marker": "+", "markersize": 7},
    "bd": {"color": "#CC79A7", "marker": "s", "markersize": 6},
    "thp-lin": {"color": "#0072B2", "marker": "o", "markersize": 8},
    "thp-tx": {"color": "#009E73", "marker": "x", "markersize": 6},
    "thp-eigen": {"color": "#D55E00", "marker": "D", "markersize": 3.5},
    "thp-loaded": {"color": "#882255", "marker": "v", "markersize": 8, "linestyle": ":"},
    LIMIT: {"color": "black", "marker": "_", "markersize": 6, "linestyle": "--"},
}
_OWN_COLOURS = ("#555555", "#999933", "#44AA99", "#332288", "#AA4499")
_POWER_LABEL = "emitted power per OFDM symbol (dB)"
_ERROR_LABEL = "channel error over channel power (dB)"
_MSE_LABEL = "target MSE per stream"


def draw(tables: Tables, target_mse: float) -> Iterator[tuple[str, Figure]]:
    """Yield (file stem, figure) for every table that has rows."""
    if rows := tables.get("power_vs_mse"):
        for channel, own in _grouped(rows, "channel").items():
            yield f"power_vs_mse_{channel}", _panels(own, _power_vs_mse)
        at_target = [row for row in rows if row["mse"] == target_mse]
        yield "comparison", _panels(at_target, _comparison, legend=False)
    if rows := tables.get("power_vs_users"):
        yield "power_vs_users", _panels(rows, _power_vs_users)
    if rows := tables.get("ber_vs_mse"):
        yield "ber_vs_mse", _panels(rows, _ber_vs_mse)
    if rows := tables.get("mse_vs_csi_error"):
        yield (
            "mse_vs_csi_error",
            _panels(rows, _blind_mse, _robust_mse, _power_both_ways, _mse_at_equal_power),
        )
    for name, painter in (
        ("ber_vs_power", _ber_vs_power),
        ("block_errors_vs_power", _block_errors_vs_power),
        ("goodput_vs_power", _goodput_vs_power),
    ):
        if rows := tables.get(name):
            yield name, _panels(rows, painter, same_axes=False)


def _panels(
    rows: list[Row],
    *painters: Callable[[Axes, list[Row]], None],
    legend: bool = True,
    same_axes: bool = True,
) -> Figure:
    """A column of panels for each channel, and a row of them for each painter."""
    ranks = {scheme: rank for rank, scheme in enumerate(_STYLES)}
    rows = sorted(rows, key=lambda row: (row["channel"], ranks.get(row["scheme"], -1)))
    channels = _grouped(rows, "channel")
    size = 2.6 + 3.3 * len(channels), 0.7 + 3.2 * len(painters)
    figure = Figure(figsize=size, layout="constrained")
    grid = figure.subplots(
        len(painters),
        len(channels),
        sharex=same_axes,
        sharey="row" if same_axes else False,
        squeeze=False,
    )
    entries: dict[str, Any] = {}
    for line, paint in zip(grid, painters, strict=True):
        for axes, (channel, own) in zip(line, channels.items(), strict=True):
            axes.set_title(channel, parse_math=False)
            axes.grid(alpha=0.25)
            axes.tick_params(labelbottom=True)
            paint(axes, own)
            handles, labels = axes.get_legend_handles_labels()
            entries.update(zip(labels, handles, strict=True))
        for axes in line[1:]:
            axes.set_ylabel("")
    if legend:
        grid[0, -1].legend(
            entries.values(), entries.keys(), loc="upper left", bbox_to_anchor=(1, 1), frameon=False
        )
    return figure


def _power_vs_mse(axes: Axes, rows: list[Row]) -> None:
    _curves(axes, rows, "mse", "emitted_db")
    _log_x(axes, _column(rows, "mse"))
    axes.set(xlabel=_MSE_LABEL, ylabel=_POWER_LABEL)


def _power_vs_users(axes: Axes, rows: list[Row]) -> None:
    _curves(axes, rows, "users", "emitted_db")
    _log_x(axes, _column(rows, "users"))
    axes.set(xlabel=f"users K, at MSE {rows[0]['mse']:g}", ylabel=_POWER_LABEL)


def _comparison(axes: Axes, rows: list[Row]) -> None:
    schemes = [row["scheme"] for row in rows]
    value, low, high = (_column(rows, f"relative_db{end}") for end in ("", "_low", "_high"))
    margins = np.nan_to_num([value - low, high - value]).tolist()
    colours = [_style(scheme)["color"] for scheme in schemes]
    bars = axes.barh(schemes, value, xerr=margins, color=colours)
    axes.bar_label(bars, [f"{each:+.2f}" for each in value], padding=3)
    axes.axvline(0, color="black", linewidth=0.8)
    axes.use_sticky_edges = False
    axes.margins(x=0.25)
    axes.yaxis.set_inverted(True)
    axes.set_xlabel(f"emitted power against {rows[0]['reference']} (dB)")


def _ber_vs_mse(axes: Axes, rows: list[Row]) -> None:
    for scheme, own in _grouped(rows, "scheme").items():
        style = _style(scheme)
        mse, ber = _column(own, "mse"), _column(own, "ber")
        axes.plot(mse, _column(own, "ber_theory"), color=style["color"], linewidth=0.8)
        axes.vlines(mse, _column(own, "ber_low"), _column(own, "ber_high"), color=style["color"])
        axes.plot(
            mse, np.where(ber > 0, ber, np.nan), label=scheme, **style | {"linestyle": "none"}
        )
    axes.plot([], [], color="grey", linewidth=0.8, label="theory")
    _log_x(axes, _column(rows, "mse"))
    axes.set(xlabel=_MSE_LABEL, ylabel="bit error rate", yscale="log")
    # Theory goes on far below anything that was measured.
    axes.set_ylim(min(axes.get_ylim()[1], _column(rows, "ber_high").min()) / 5, 0.5, auto=None)


def _ber_vs_power(axes: Axes, rows: list[Row]) -> None:
    _errors_vs_power(axes, rows, "ber", "bits", f"uncoded bit error rate, {rows[0]['qam']}-QAM")


def _block_errors_vs_power(axes: Axes, rows: list[Row]) -> None:
    rate = Fraction(rows[0]["code_rate"]).limit_denominator()
    _errors_vs_power(axes, rows, "bler", "blocks", f"blocks lost, {rows[0]['qam']}-QAM at {rate}")


def _errors_vs_power(axes: Axes, rows: list[Row], name: str, trials: str, label: str) -> None:
    """A curve ends where no error was seen."""
    for scheme, own in _grouped(rows, "scheme").items():
        style, seen = _style(scheme), [row for row in own if row[name]]
        power, low, high = (
            _column(seen, key) for key in ("power_db", f"{name}_low", f"{name}_high")
        )
        axes.vlines(power, low, high, color=style["color"], linewidth=0.8, alpha=0.5)
        axes.plot(power, _column(seen, name), label=scheme, **style)
    axes.set_ylim(min(1 / _column(rows, trials).max(), 0.1), 1.3)
    axes.set(xlabel=_POWER_LABEL, ylabel=label, yscale="log")


def _goodput_vs_power(axes: Axes, rows: list[Row]) -> None:
    _curves(axes, rows, "emitted_db", "goodput")
    axes.set(xlabel=_POWER_LABEL, ylabel="goodput (bits per subcarrier and symbol)")
    axes.set_ylim(0, None, auto=None)


def _blind_mse(axes: Axes, rows: list[Row]) -> None:
    _mse_vs_csi_error(axes, rows, "mse_achieved", "MSE, planned blind")


def _robust_mse(axes: Axes, rows: list[Row]) -> None:
    served, target = _mostly_served(rows), rows[0]["mse"]
    _curves(axes, served, "csi_error_db", "robust_mse")
    _thin_curves(axes, served, "robust_worst_user", "-.", "worst user")
    axes.axhline(target, color="black", linestyle=":")
    axes.set(xlabel=_ERROR_LABEL, ylabel="MSE, planned for the error")
    axes.set_ylim(0.8 * target, 1.6 * target)


def _power_both_ways(axes: Axes, rows: list[Row]) -> None:
    for scheme, own in _grouped(_mostly_served(rows), "scheme").items():
        error, blind = _column(own, "csi_error_db"), _column(own, "emitted_db")
        axes.plot(error, blind + _column(own, "robust_extra_db"), **_style(scheme))
    _thin_curves(axes, rows, "emitted_db", "--", "power, planned blind")
    axes.set(xlabel=_ERROR_LABEL, ylabel="power, planned for the error (dB)")


def _thin_curves(axes: Axes, rows: list[Row], name: str, line: str, label: str) -> None:
    for scheme, own in _grouped(rows, "scheme").items():
        colour = _style(scheme)["color"]
        axes.plot(_column(own, "csi_error_db"), _column(own, name), line, color=colour, lw=0.8)
    axes.plot([], [], line, color="grey", linewidth=0.8, label=label)


def _mostly_served(rows: list[Row]) -> list[Row]:
    """Blanks the plans for the error where most drops were refused: only easy ones remain."""
    blank = dict.fromkeys(name for name in rows[0] if name.startswith("robust_"))
    return [row if 2 * row["robust_drops"] > row["drops"] else row | blank for row in rows]


def _mse_at_equal_power(axes: Axes, rows: list[Row]) -> None:
    _mse_vs_csi_error(axes, rows, "mse_equal_power", "MSE, blind, at equal power")


def _mse_vs_csi_error(axes: Axes, rows: list[Row], name: str, label: str) -> None:
    _curves(axes, rows, "csi_error_db", name)
    axes.axhline(rows[0]["mse"], color="black", linestyle=":", label="target")
    axes.set(xlabel=_ERROR_LABEL, ylabel=label, yscale="log")
    axes.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    axes.yaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    axes.yaxis.set_minor_formatter(ticker.NullFormatter())


def _curves(axes: Axes, rows: list[Row], x_name: str, y_name: str) -> None:
    for scheme, own in _grouped(rows, "scheme").items():
        style = _style(scheme)
        x, low, high = (_column(own, name) for name in (x_name, f"{y_name}_low", f"{y_name}_high"))
        axes.fill_between(x, low, high, color=style["color"], alpha=0.18, linewidth=0)
        axes.plot(x, _column(own, y_name), label=scheme, **style)


def _style(scheme: str) -> dict[str, Any]:
    pick = zlib.crc32(scheme.encode())
    own = {"color": _OWN_COLOURS[pick % 5], "marker": "*Pph<>."[pick % 7], "linestyle": "-."}
    return {"linewidth": 1.2, "markerfacecolor": "none", **_STYLES.get(scheme, own)}


def _log_x(axes: Axes, values: Any) -> None:
    ticks = np.unique(values)
    axes.set_xscale("log")
    axes.set_xticks(ticks, [f"{tick:.3g}" for tick in ticks])
    axes.xaxis.set_minor_locator(ticker.NullLocator())


def _column(rows: list[Row], name: str) -> Any:
    """A float array, with NaN (which is not drawn) where a row has no value."""
    return np.array([row[name] for row in rows], dtype=float)


def _grouped(rows: list[Row], name: str) -> dict[str, list[Row]]:
    groups: dict[str, list[Row]] = {}
    for row in rows:
        groups.setdefault(row[name], []).append(row)
    return groups
