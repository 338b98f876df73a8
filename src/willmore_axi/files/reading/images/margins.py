"""The blank parts of an image that show nothing of the specimen. Their borders could pass for a vesicle's."""

import numpy as np

from willmore_axi.files.reading.images.loops import Found, normals

_LEAST_PICTURE = 0.25  # of the image's area; a smaller rectangle is taken for an object
_NEAR, _CLEAR = 2, 8  # pixels from an outline: within the blur of a true edge, and beyond even a saturated line
_BLANK = 0.9  # the share of the pixels just outside that have one value
_NOISY = 0.5  # the share of the pixels inside that differ from the one before

_CROPPED = (
    "the image is blank right outside the outline, which may be the border of a selection or of the field of view "
    "and not a membrane. If so, set the blank pixels to NaN, or crop them away."
)


def without_margin(pixels: np.ndarray) -> tuple[np.ndarray, tuple[int, int]]:
    """Return the rectangular picture within a margin of one colour, as a figure has, and the (x, y) of its corner."""
    shown = _differs(pixels, pixels[0, 0])
    rows, columns = np.flatnonzero(shown.any(axis=1)), np.flatnonzero(shown.any(axis=0))
    if len(rows) and shown[np.ix_(rows[[0, -1]], columns[[0, -1]])].all():
        picture = pixels[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
        if picture.size > _LEAST_PICTURE * pixels.size and _differs(picture, picture[0, 0]).any():
            return picture, (int(columns[0]), int(rows[0]))
    return pixels, (0, 0)


def _differs(pixels: np.ndarray, colour: np.ndarray) -> np.ndarray:
    return np.asarray(np.atleast_3d(pixels != colour).any(axis=2))


def doubted_if_cropped(found: Found, grey: np.ndarray) -> Found:
    """Return a micrograph's outline, with a warning if the noise inside it stops dead there."""
    from scipy.ndimage import map_coordinates

    inside, *outside = (
        map_coordinates(grey, (found.points + distance * normals(found.points)).T[::-1], order=0, mode="nearest")
        for distance in (-_CLEAR, _NEAR, _CLEAR)
    )
    is_cropped = np.mean(np.array(outside) == np.median(outside)) > _BLANK and np.mean(np.diff(inside) != 0) > _NOISY
    return found._replace(doubts=(*found.doubts, _CROPPED)) if is_cropped else found
