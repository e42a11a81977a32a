"""The axes of what Sionna and QuaDRiGa produce."""

from collections.abc import Iterator

from .axes import UNNAMED, Labels, Layout, label_axes
from .formats.stored import StoredArray, Variable
from .paths import likely_delays

_SIONNA_LINKS = ("batch", "user", "rx", "station", "tx")  # its ray tracer has no batch
_SIONNA_ENDS = {
    "sionna": ("symbol", "subcarrier"),
    "sionna-taps": ("symbol", "tap"),
    "sionna-paths": ("path", "symbol"),
}
_QUADRIGA_CELLS = ("user", "station", "band", UNNAMED)


def shape_of(preset: str) -> str:
    if preset == "quadriga":
        return "(rx, tx, path or subcarrier, snapshot), alone or in one cell for each user"
    return f"({', '.join(_SIONNA_LINKS + _SIONNA_ENDS[preset])}), with or without the batch"


def preset_axes(
    preset: str, array: StoredArray, variables: list[Variable], has_paths: bool = False
) -> Labels:
    """The preset's names for this array, or none if it does not fit.

    Both programs give paths and subcarriers one shape. Delays beside the array mean paths.
    """
    if preset == "quadriga":
        paths, subcarriers = _quadriga(array, "path"), _quadriga(array, "subcarrier")
    elif preset == "sionna":
        paths, subcarriers = _sionna(array, "sionna-paths"), _sionna(array, preset)
    else:
        return _sionna(array, preset)
    labels = paths and label_axes(array, paths)
    if labels and (has_paths or likely_delays(Layout(array, labels), variables)):
        return paths if has_paths or not _has_a_rival(array, labels, variables) else subcarriers
    return subcarriers


def preset_hints(array: StoredArray, variables: list[Variable]) -> Iterator[str]:
    """Only `mat_save` signs its files. Any other fit is one of shape, and so a possibility."""
    if any(variable.name == "ChannelDims" for variable in variables) and array.n_cell_axes:
        yield "QuaDRiGa's mat_save wrote this file: give --axes quadriga, --fft-len and --spacing."
    elif array.drops_trailing_axes and array.n_cell_axes and _quadriga(array, "path"):
        yield "If QuaDRiGa made it, --axes quadriga names them."
    elif _sionna(array, "sionna"):
        yield "If Sionna made it, --axes sionna, sionna-taps or sionna-paths names them."


def preset_warnings(preset: str, layout: Layout) -> Iterator[str]:
    _, n_users, n_rx, n_tx = layout.shape
    if preset.startswith("sionna") and n_rx > n_tx and layout.length("station") >= n_users:
        swap = {"user": "station", "rx": "tx", "station": "user", "tx": "rx"}
        yield (
            "the receivers have more antennas than the transmitters, as in an uplink. To turn it "
            f"around, give --axes {','.join(swap.get(name, name) for name in layout.labels)}"
        )
    if preset == "quadriga" and not layout.array.drops_trailing_axes:
        yield (
            "--axes quadriga stands for the order in MATLAB, which did not write this file. "
            "If it has the reverse, as quadriga-lib's have, name the axes: user,path,tx,rx"
        )


def _sionna(array: StoredArray, preset: str) -> Labels:
    names, shape = _SIONNA_LINKS + _SIONNA_ENDS[preset], array.shape
    before: Labels = ()
    after: Labels = ()
    if not array.is_complex and len(shape) >= len(names):
        # The ray tracer returns a pair of parts; PyTorch's view_as_real puts them last.
        if shape[0] == 2 and (len(shape) == len(names) or shape[-1] != 2):
            before = ("reim",)
        elif shape[-1] == 2:
            after = ("reim",)
    rank = len(shape) - len(before + after)
    return before + names[-rank:] + after if rank in (len(names) - 1, len(names)) else ()


def _quadriga(array: StoredArray, response: str) -> Labels:
    n_cell_axes = array.n_cell_axes
    rank = len(array.shape) - n_cell_axes
    if n_cell_axes > len(_QUADRIGA_CELLS) or not 2 <= rank <= 4:
        return ()
    own = ("rx", "tx", response, "snapshot")
    return _QUADRIGA_CELLS[:n_cell_axes] + own[: 4 if array.drops_trailing_axes else rank]


def _has_a_rival(array: StoredArray, labels: Labels, variables: list[Variable]) -> bool:
    """Whether the delays fit by chance: H may have as many symbols as `a` has paths."""
    return array.name.lower() != "a" and any(
        isinstance(other, StoredArray) and other.name == "a" and len(other.shape) == len(labels)
        for other in variables
    )
