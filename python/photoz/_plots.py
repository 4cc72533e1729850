"""Results on matplotlib's axes. A tracer's name is never read as mathematics."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import colors, pyplot

if TYPE_CHECKING:
    from ._results import Array, Calibration


def axes(ax: Any) -> Any:
    """Return the given axes, or new ones."""
    return pyplot.subplots(layout="constrained")[1] if ax is None else ax


def distributions(result: "Calibration", ax: Any, log: bool) -> Any:
    """Draw each n(z) with its band, its start and any truth."""
    ax, z, handles = axes(ax), result.z, []
    for j, nz in enumerate(result.nz):
        (line,) = ax.plot(z, nz)
        colour = line.get_color()
        low, high = result.nz_low[j], result.nz_high[j]
        ax.fill_between(z, low, high, color=colour, alpha=0.3, linewidth=0)
        ax.plot(z, result.nz_start[j], color=colour, linestyle="--", linewidth=0.8)
        handles.append(line)
        if not np.array_equal(result.nz_shear[j], nz):
            ax.plot(z, result.nz_shear[j], color=colour, linestyle="-.", linewidth=0.8)
    handles += ax.plot([], [], color="grey", linestyle="--", linewidth=0.8)
    labels = [*result.bins, "start"]
    if not np.array_equal(result.nz_shear, result.nz):
        handles += ax.plot([], [], color="grey", linestyle="-.", linewidth=0.8)
        labels.append("of the shear")
    if result.nz_true is not None:
        handles.append(ax.plot(z, result.nz_true.T, "k:", linewidth=0.8)[0])
        labels.append("truth")
    peak = result.nz_high.max()
    if log:
        ax.set(yscale="log", ylim=(1e-4 * peak, 2 * peak))
    else:
        ax.set_ylim(bottom=0)
    seen = z[result.nz.max(axis=0) > (3e-4 if log else 1e-2) * peak]
    ax.set(xlim=(0, 1.1 * seen[-1]), xlabel="true redshift $z$", ylabel="$n(z)$")
    ax.set_title("Calibrated $n(z)$, with 68% shaded")
    legend = ax.legend(handles, [""] * len(labels), frameon=False)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, parse_math=False)
    return ax


def matrix(p: "Array", names: list[str] | None, ax: Any) -> Any:
    """Draw P, or its mean over several data sets, with logarithmic colours."""
    ax, p = axes(ax), p.reshape(-1, *p.shape[-2:]).mean(axis=0)
    image = ax.imshow(np.maximum(p, 1e-4), norm=colors.LogNorm(1e-4, 1), cmap="Blues")
    ax.figure.colorbar(image, ax=ax, label="share of the photo-$z$ bin")
    labels = names or [str(j) for j in range(len(p))]
    ax.set_xticks(range(len(p)), labels, parse_math=False)
    ax.set_yticks(range(len(p)), labels, parse_math=False)
    ax.set(xlabel="photo-$z$ bin", ylabel="true bin", title="The scatter matrix $P$")
    return ax


def errors(z_mean: "Array", sigma: "Array", ax: Any) -> Any:
    """Draw the error of each bin's mean redshift."""
    ax = axes(ax)
    ax.plot(z_mean, sigma / (1 + z_mean), "o-")
    ax.set(xlabel="mean redshift $z$", ylabel="error of the mean / $(1+z)$")
    ax.set(yscale="log", title="Forecast errors")
    return ax
