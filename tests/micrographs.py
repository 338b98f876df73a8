"""Made-up micrographs of shapes whose area and volume are known."""

import numpy as np
from matplotlib.path import Path
from scipy.spatial import KDTree
from scipy.special import ndtr

import willmore_axi as wa

_ANGLE = np.linspace(0, np.pi, 801)
_SIN, _COS = np.sin(_ANGLE) * (np.pi > _ANGLE), np.cos(_ANGLE)
_HALVES = {
    "ball": (_SIN, _COS),
    "egg": (0.65 * _SIN * (1 + 0.2 * _COS), _COS),
    "red cell": (_SIN, _COS * (0.207 + 2.003 * _SIN**2 - 1.123 * _SIN**4) / 2),  # Evans and Fung's
    "dumbbell": (_SIN * (0.2 + 0.9 * _COS**2), _COS),
    "cup": (_SIN, 0.35 * _COS - 0.8 * np.exp(-3 * _SIN**2)),
}
SHAPES = list(_HALVES)


def shape(name, across=100):
    """The profile, with this many pixels across its wider side."""
    points = np.column_stack(_HALVES[name])
    points[:, 1] -= (points[:, 1].max() + points[:, 1].min()) / 2
    return wa.Curve(points * across / max(2 * points[:, 0].max(), np.ptp(points[:, 1])))


def distances(curve, size=(140, 140), centre=None, tilt=0.0):
    """The distance of each pixel from a shape's section, negative inside, and cut off at 30. z points up."""
    half = curve.points @ (1, 1j)
    loop = np.concatenate([half, -half[-2:0:-1].conj()]) * np.exp(1j * tilt)
    x, y = centre or (size[1] / 2 + 0.3, size[0] / 2 - 0.2)
    outline = np.column_stack([x + loop.real, y - loop.imag])
    pixels = np.indices(size)[::-1].reshape(2, -1).T
    distance = np.minimum(KDTree(outline).query(pixels, distance_upper_bound=30)[0], 30)
    return np.where(Path(outline[::4]).contains_points(pixels), -distance, distance).reshape(size)


def micrograph(distance, edge, snr=5.0, blur=1.5, seed=0, uneven=1.0):
    """An edge of contrast 1 on an uneven background, with white noise of 1 / snr. A halo is phase contrast's."""
    line, step = np.exp(-((distance / blur) ** 2) / 2), ndtr(distance / blur)
    halo = 1.6 * (step - ndtr(distance / (4 * blur)))
    signal = {"bright": line, "dark": -line, "step": step, "filled": -step, "halo": halo}[edge]
    y, x = np.indices(distance.shape) / max(distance.shape)
    background = uneven * (x + 0.5 * np.sin(4 * y + 3 * x))
    return 3 + signal + background + np.random.default_rng(seed).normal(0, 1 / snr, distance.shape)
