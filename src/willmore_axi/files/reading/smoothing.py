"""Taking the noise out of a trace."""

from collections.abc import Sequence

import numpy as np

from willmore_axi.files.reading.trace import Trace, arc_lengths, at_even_arcs
from willmore_axi.surface.geometry import Array, cross, norm, turning_angles
from willmore_axi.surface.noise import is_noisy

_REACH = 8  # of the kernel, in widths
_PASSES = 4
_FEWEST_SAMPLES = 20_000  # so that interpolating between them adds no curvature of its own

_RUNG = 2**0.25  # the ratio of successive trial widths
_WIDEST = 1 / 12  # of the length
_LEVEL = 0.15  # a slope this much over the least means that the shape's own share of what is removed is 4%
_MOST_REMOVED = 0.01  # of the size, unless the jitter from point to point shows that the noise is larger
_MOST_TURN = 0.25  # radians in a width; a circle then shrinks by 0.1%
_MOST_NARROWING = 2.5  # of the width at a corner; a narrower one would leave noise there
_EDGES = (128, 4096)  # the fewest, which lose 0.01% of a sphere's area, and the most
_ROUGH = 0.1  # second differences of the curvature, over the curvature: such noise adds 0.2% to ∫κ² ds


def noise_width(traces: Sequence[Trace], periodic: bool) -> float:
    """Return the width that takes the noise out of the traces and leaves their shape.

    The residual of smoothing grows with the width, and reaches a plateau once all the noise is removed. It then grows
    again, as the fourth power, when smoothing distorts the shape. The result is the largest width on the plateau.
    """
    walks = [trace.closed() if periodic else trace for trace in traces]
    count = int(np.clip(4 * max(map(len, walks)), 1024, _FEWEST_SAMPLES))
    arcs = [arc_lengths(walk.points) for walk in walks]
    width = max(float(np.median(np.diff(arcs[0]))) / 2, walks[0].size / 1000)
    most = max(_MOST_REMOVED * walks[0].size, 2 * max(map(jitter, walks)))
    widths, removed = list[float](), list[float]()
    while width <= _WIDEST * min(arc[-1] for arc in arcs) and (len(widths) < 2 or removed[-1] <= most):
        tried = [_removed(walk, arc, count, periodic, width) for walk, arc in zip(walks, arcs, strict=True)]
        squares, arcs = [square for square, _ in tried], [arc for _, arc in tried]
        widths.append(width)
        removed.append(float(np.sqrt(np.mean(squares))))
        width *= _RUNG
    if len(widths) < 3:
        return min(width / _RUNG, _WIDEST * float(min(arc[-1] for arc in arcs)))
    slopes = np.log(np.divide(removed[2:], removed[:-2])) / np.log(_RUNG**2)
    return widths[1 + np.flatnonzero(slopes <= max(slopes.min(), 0) + _LEVEL)[-1]]


def jitter(trace: Trace) -> float:
    """Return about how far noise moves a point, from its height over the chord between its neighbours.

    The difference of two heights leaves out the curve's own bend, and a quantile leaves out its corners.
    """
    chords, steps = trace.points[2:] - trace.points[:-2], np.diff(trace.points[:-1], axis=0)
    heights = cross(chords, steps) / np.maximum(norm(chords), trace.rounding)
    return float(np.quantile(np.abs(np.diff(heights)), 0.75) / 2) if len(trace) > 3 else 0.0


def denoised(trace: Trace) -> Array:
    """Return a whole outline's points, lightly smoothed if they are noisy. A closed one repeats its first point."""
    if not is_noisy(trace.points, False):
        return trace.points
    loop = trace[:-1] if trace.is_closed else trace
    shift = np.array([loop.r.min() - loop.size, 0])  # so that no end passes for a pole
    loop = loop.moved(loop.points - shift)
    width = noise_width([loop], trace.is_closed) / 2
    smooth = smoothed(loop, trace.is_closed, width, adapt=True)
    return np.asarray((smooth.closed() if trace.is_closed else smooth).points + shift)


def smoothed(trace: Trace, periodic: bool, width: float, *, adapt: bool = False) -> Trace:
    """Return as many points, evenly spaced, with wiggles shorter than a few widths averaged away.

    With adapt, the width is less at sharp bends, and the number of points is what the smooth curve needs.
    """
    walk = trace[np.r_[: len(trace), 0]] if periodic else trace
    count = max(len(walk), _FEWEST_SAMPLES)
    noisy = points = walk.evenly_spaced(count)
    # Noise makes a trace longer, and unevenly so. Each pass measures it along the smooth curve of the last.
    for done in range(_PASSES):
        arc = arc_lengths(points)
        if width > arc[-1] / 10:
            raise ValueError(
                f"smooth={width:g} would flatten an outline that is {arc[-1]:g} long. It is a length in the "
                "file's units, of at most a tenth of that."
            )
        if adapt and done:
            arc = _stretched_at_bends(points, arc, periodic, width)
        noisy = at_even_arcs(noisy, arc, count)
        points = _filtered(noisy, periodic, width / arc[-1] * (count - 1))
    points[[0, -1]] = points[0] if periodic else _ends(walk.points[[0, -1]], points[[0, -1]])
    arc = arc_lengths(points)
    edges = int(np.clip(2 * _MOST_NARROWING * arc[-1] / width, *_EDGES)) if adapt else len(walk) - 1
    even = walk[np.rint(np.linspace(0, len(walk) - 1, edges + 1)).astype(int)].moved(
        at_even_arcs(points, arc, edges + 1)
    )
    return even[:-1] if periodic else even


def _stretched_at_bends(points: Array, arc: Array, periodic: bool, width: float) -> Array:
    """Return a parameter that runs faster than the arc where the curve turns much within a width."""
    from scipy.ndimage import gaussian_filter1d

    knots = int(4 * arc[-1] / width)
    coarse, step = at_even_arcs(points, arc, knots + 1), arc[-1] / knots
    turns = np.abs(turning_angles(coarse[:-1] if periodic else coarse, periodic)) * width / step
    turns = gaussian_filter1d(turns, width / step, mode="wrap" if periodic else "mirror")
    speed = np.clip(turns / _MOST_TURN, 1, _MOST_NARROWING)
    speed = np.interp(arc[1:], step * np.arange(len(speed)), speed, period=arc[-1] if periodic else None)
    return np.concatenate([[0], np.cumsum(speed * np.diff(arc))])


def is_rough(trace: Trace, periodic: bool) -> bool:
    """Return whether the curve is noisy, or its curvature is. Differences of noise grow with their order."""
    if is_noisy(trace.points, periodic):
        return True
    if len(trace) < 12:
        return False
    lengths = trace.lengths
    bends = 2 * turning_angles(trace.points, False)[1:-1] / (lengths[1:] + lengths[:-1])
    second, fourth = (np.median(np.abs(np.diff(bends, order))) for order in (2, 4))
    return bool(fourth > 2.5 * second and second > _ROUGH * max(np.abs(bends).mean(), 0.1 / trace.size))


def _removed(walk: Trace, arc: Array, count: int, periodic: bool, width: float) -> tuple[float, Array]:
    """Return the mean square of what smoothing removes, and the place of each point along the smooth curve."""
    noisy = at_even_arcs(walk.points, arc, count)
    smooth = _filtered(noisy, periodic, width / arc[-1] * (count - 1))
    tangents = np.gradient(smooth, axis=0)
    square = np.sum(cross(tangents, noisy - smooth) ** 2) / np.sum(norm(tangents) ** 2)
    return float(square), np.interp(arc, np.linspace(0, arc[-1], count), arc_lengths(smooth))


def _ends(given: Array, filtered: Array) -> Array:
    """Keep a rim where it is, and a pole on the axis."""
    return np.where(given[:, :1] == 0, filtered * (0, 1), given)


def _filtered(points: Array, periodic: bool, width: float) -> Array:
    """Filter with 2G − G², where G is a Gaussian. G alone would shrink a circle by width² / 2R."""
    from scipy.fft import next_fast_len

    pad = int(np.ceil(_REACH * width))
    if periodic:
        before, after = points[-pad - 1 : -1], points[1 : pad + 1]
    else:
        before, after = _continued(points, pad), _continued(points[::-1], pad)[::-1]
    padded = np.concatenate([before, points, after])
    ramp = np.linspace(padded[0], padded[-1], len(padded))  # taken out, so that the transform sees no jump
    size = next_fast_len(len(padded), real=True)
    gaussian = np.exp(-2 * (np.pi * width * np.fft.rfftfreq(size)) ** 2)[:, None]
    spectrum = np.fft.rfft(padded - ramp, size, axis=0) * gaussian * (2 - gaussian)
    return np.asarray(np.fft.irfft(spectrum, size, axis=0)[: len(padded)] + ramp)[pad:-pad]


def _continued(points: Array, count: int) -> Array:
    """Return the points that come before the first: mirrored at a pole, and point-reflected at a rim."""
    inner = points[count:0:-1]
    return inner * (-1, 1) if points[0, 0] == 0 else 2 * points[0] - inner
