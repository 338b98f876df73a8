"""Taking the noise out of a trace."""

import numpy as np

from willmore_axi.files.reading.trace import Trace, arc_lengths, at_even_arcs
from willmore_axi.surface.geometry import Array

_REACH = 8  # of the kernel, in widths
_PASSES = 4
_FEWEST_SAMPLES = 20_000  # so that interpolating between them adds no curvature of its own


def smoothed(trace: Trace, periodic: bool, width: float) -> Trace:
    """Return as many points, evenly spaced, with wiggles shorter than a few widths averaged away."""
    walk = trace[np.r_[: len(trace), 0]] if periodic else trace
    count = max(len(walk), _FEWEST_SAMPLES)
    noisy = points = walk.evenly_spaced(count)
    # Noise makes a trace longer, and unevenly so. Each pass measures it along the smooth curve of the last.
    for _ in range(_PASSES):
        arc = arc_lengths(points)
        if width > arc[-1] / 10:
            raise ValueError(
                f"smooth={width:g} would flatten an outline that is {arc[-1]:g} long. It is a length in the "
                "file's units, of at most a tenth of that."
            )
        noisy = at_even_arcs(noisy, arc, count)
        points = _filtered(noisy, periodic, width / arc[-1] * (count - 1))
    points[[0, -1]] = points[0] if periodic else _ends(walk.points[[0, -1]], points[[0, -1]])
    even = walk.moved(at_even_arcs(points, arc_lengths(points), len(walk)))
    return even[:-1] if periodic else even


def _ends(given: Array, filtered: Array) -> Array:
    """Keep a rim where it is, and a pole on the axis."""
    return np.where(given[:, :1] == 0, filtered * (0, 1), given)


def _filtered(points: Array, periodic: bool, width: float) -> Array:
    """Filter with 2G − G², where G is a Gaussian. G alone would shrink a circle by width² / 2R."""
    pad = int(np.ceil(_REACH * width))
    if periodic:
        before, after = points[-pad - 1 : -1], points[1 : pad + 1]
    else:
        before, after = _continued(points, pad), _continued(points[::-1], pad)[::-1]
    padded = np.concatenate([before, points, after])
    ramp = np.linspace(padded[0], padded[-1], len(padded))  # taken out, so that the transform sees no jump
    gaussian = np.exp(-2 * (np.pi * width * np.fft.rfftfreq(len(padded))) ** 2)[:, None]
    spectrum = np.fft.rfft(padded - ramp, axis=0) * gaussian * (2 - gaussian)
    return np.asarray(np.fft.irfft(spectrum, len(padded), axis=0) + ramp)[pad:-pad]


def _continued(points: Array, count: int) -> Array:
    """Return the points that come before the first: mirrored at a pole, and turned about a rim."""
    inner = points[count:0:-1]
    return inner * (-1, 1) if points[0, 0] == 0 else 2 * points[0] - inner
