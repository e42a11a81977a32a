"""The picture of a loopback run: who has which slot, and what each user received."""

import io
import math
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ..planning import Plan
from .loopback import LoopbackResult, UserResult

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_PANELS = 32
PANELS_ACROSS = 8
MOST_LABELLED_SUBCARRIERS = 64


def plot_loopback(result: LoopbackResult) -> "Figure":
    """The allocation map and each user's constellation. A notebook shows it; `savefig` keeps it."""
    from matplotlib import colormaps  # slow to import, and most runs draw nothing
    from matplotlib.figure import Figure

    plan, users = result.plan, result.users[:MOST_PANELS]
    columns = min(len(users), PANELS_ACROSS)
    rows = math.ceil(len(users) / columns)
    panel = min(3.0, 12 / columns)
    colours = colormaps["tab20"](np.arange(len(plan.mse)) % 20)
    figure = Figure(figsize=(12, 2.8 + 1.2 * panel * rows), dpi=110, layout="constrained")
    grid = figure.add_gridspec(1 + rows, columns, height_ratios=[2.2] + [panel] * rows)

    _draw_allocation(figure.add_subplot(grid[0, :]), plan, colours)
    for user in users:
        row, column = divmod(user.user, columns)
        axes = figure.add_subplot(grid[1 + row, column])
        _draw_constellation(axes, plan, user, colours[user.user])
    if len(users) < len(result.users):
        figure.supxlabel(f"the first {len(users)} of {len(result.users)} users")
    # Without this, Jupyter shows a Figure only after pyplot has drawn something.
    vars(figure)["_repr_png_"] = partial(_as_png, figure)
    return figure


def _as_png(figure: "Figure") -> bytes:
    picture = io.BytesIO()
    figure.savefig(picture, format="png")
    return picture.getvalue()


def _draw_allocation(axes: Any, plan: Plan, colours: Any) -> None:
    owner = plan.owner.T
    image = np.where(owner[..., None] >= 0, colours[owner], 1.0)
    title = f"{plan.scheme}: the user in each slot"
    mixed = len(np.unique(plan.qam[plan.owner >= 0])) > 1
    if mixed:  # a row of pixels for each step of size, and a blank one between slots
        title += ", as high as its bits (4-QAM to 1024-QAM)"
        filled = plan.qam.T[:, None] >= 4 ** np.arange(1, 7)[:, None]
        image = np.where(filled[..., None], image[:, None], 1.0).reshape(-1, *image.shape[1:])
    extent = -0.5, owner.shape[1] - 0.5, -0.5, len(owner) - 0.5
    axes.imshow(image, aspect="auto", origin="lower", interpolation="nearest", extent=extent)
    axes.set(title=title, xlabel="subcarrier", ylabel="slot")
    axes.locator_params(integer=True, min_n_ticks=1)
    if owner.shape[1] <= MOST_LABELLED_SUBCARRIERS and len(owner) <= 8:
        for slot, n in np.argwhere(owner >= 0):
            axes.text(n, slot - 0.3 * mixed, owner[slot, n], ha="center", va="center", fontsize=7)


def _draw_constellation(axes: Any, plan: Plan, user: UserResult, colour: Any) -> None:
    reach = math.sqrt(plan.qam[plan.owner == user.user].max()) + 0.5
    axes.plot(user.soft.real, user.soft.imag, ".", markersize=1.2, color=colour[:3] * 0.8)
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach), xticks=[], yticks=[], aspect="equal")
    axes.set_title(f"user {user.user}, MSE {user.mse_measured:.3g}", fontsize=8)
