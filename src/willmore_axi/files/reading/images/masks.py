"""The objects in a binary mask or a label image."""

import numpy as np

from willmore_axi.files.reading.images.loops import Found, enclosed_area, longest_contour
from willmore_axi.files.reading.rows import check_count

_SMALLEST = 64  # pixels; a smaller object is a speck
_SOLID = 0.8  # the share of a label image's contrast that lies between two flat patches
_GREY = 0.1  # the share of a mask's pixels that compression or resizing may leave far from both of its levels
_RING = 0.5  # of an object's area: with a larger hole it is the membrane, and not the vesicle's inside
_FEWEST_STEPS = 8  # rows, and columns, at which an object changes. With fewer, they may be evenly spaced by chance.
_BROKEN = 0.35  # of its convex hull. A hollow object that fills less would be a cup with a reduced volume under 0.3.
_BROKEN_RING = (
    "the object looks like a ring with a gap, and the outline runs round both of its sides, as for a thin cup. If it "
    "is the membrane, close the gap or fill the ring."
)


def is_mask(pixels: np.ndarray) -> bool:
    """Return whether an image has two values, or consists of flat patches with nothing between them."""
    values = _values(pixels)
    if ((values == values.min()) | (values == values.max())).all():
        return True
    corner = values[:-1, :-1]
    blocks = np.pad((corner == values[1:, :-1]) & (corner == values[:-1, 1:]) & (corner == values[1:, 1:]), 1)
    flat = blocks[1:, 1:] | blocks[:-1, 1:] | blocks[1:, :-1] | blocks[:-1, :-1]
    if flat.mean() < _SOLID:
        return False
    solid = total = 0.0
    for own, inside in ((values, flat), (values.T, flat.T)):
        changes = own[1:] != own[:-1]
        jumps = (own[1:][changes].astype(float) - own[:-1][changes]) ** 2
        solid, total = solid + jumps[(inside[1:] & inside[:-1])[changes]].sum(), total + jumps.sum()
    return bool(solid >= _SOLID * total)


def two_levels(grey: np.ndarray) -> np.ndarray:
    """Return a mask that compression or resizing has blurred as a binary one."""
    low, high = float(grey.min()), float(grey.max())
    if np.mean(np.abs(grey - (low + high) / 2) < (high - low) / 4) > _GREY or _is_grainy(grey, high - low):
        raise ValueError(
            "edge='mask', but the image has neither two levels nor flat labels. For a micrograph, give edge='auto'."
        )
    return np.asarray(grey > (low + high) / 2)


def _is_grainy(grey: np.ndarray, contrast: float) -> bool:
    """Return whether most pixels differ from their neighbours by over a hundredth of the contrast."""
    return bool(np.median(np.abs(np.diff(grey))) > contrast / 100)


def mask_objects(pixels: np.ndarray) -> dict[int, Found | None]:
    """Return the outline of each object, or None for one that touches the frame.

    The keys are the labels if each names one object. Otherwise they count from 1, the largest object first.
    """
    from scipy import ndimage

    values = _values(pixels)
    levels, counts = np.unique(values, return_counts=True)
    labels = np.searchsorted(levels, values) + 1
    background = _background(labels, levels)
    objects = []
    for label, box in enumerate(ndimage.find_objects(labels), 1):
        if label == background or counts[label - 1] < _SMALLEST:
            continue
        parts = ndimage.label(labels[box] == label, np.ones((3, 3)))[0]
        boxes, sizes = ndimage.find_objects(parts), np.bincount(parts.ravel())
        for part in np.flatnonzero(sizes[1:] >= _SMALLEST) + 1:
            own = boxes[part - 1]
            corner = np.array([box[0].start + own[0].start, box[1].start + own[1].start])
            found = _outline(parts[own] == part, labels[box][own] == background, corner, labels.shape)
            objects.append((sizes[part], levels[label - 1], found))
        check_count(len(objects))
    names = [level for _, level, _ in objects]
    if len(levels) > 2 and pixels.ndim == 2 and len(set(names)) == len(names) and all(n >= 0 == n % 1 for n in names):
        return {int(level): found for _, level, found in objects}
    return {number: each[2] for number, each in enumerate(sorted(objects, key=lambda each: -each[0]), 1)}


def _values(pixels: np.ndarray) -> np.ndarray:
    """Return one number for each pixel, which differs wherever the colour does."""
    if pixels.ndim == 2:
        return pixels
    if (pixels == pixels[..., :1]).all():
        return pixels[..., 0]
    return np.asarray(pixels[..., 0] + np.sqrt(2) * pixels[..., 1] + np.sqrt(3) * pixels[..., 2])


def _background(labels: np.ndarray, levels: np.ndarray) -> int:
    """Return the label of 0 in a label image, or else the commonest along the frame: ilastik's classes start at 1.

    A value that fills the whole frame is the background even so, since a palette may give 0 to any colour.
    """
    frame = np.concatenate([labels[0], labels[-1], labels[:, 0], labels[:, -1]])
    if len(levels) > 2 and levels[0] == 0 and np.ptp(frame):
        return 1
    return int(np.bincount(frame).argmax())


def _outline(inside: np.ndarray, empty: np.ndarray, corner: np.ndarray, shape: tuple[int, ...]) -> Found | None:
    """Return the line between an object's pixels and those outside it, or the middle line of a thin ring."""
    from scipy import ndimage

    if corner.min() == 0 or (corner + inside.shape == shape).any():
        return None
    zoom = _zoom(inside)
    inside, empty = np.pad(inside[::zoom, ::zoom], 1), np.pad(empty[::zoom, ::zoom], 1)
    others = ndimage.label(~inside)[0]
    filled = others != others[0, 0]
    holes = np.bincount(others[filled & empty], minlength=1)
    if holes.max() > _RING * filled.sum():
        hole = others == holes.argmax()
        loop = longest_contour(ndimage.distance_transform_edt(filled) - ndimage.distance_transform_edt(~hole), 0)
    else:
        loop = longest_contour(filled, 0.5)
    doubts = (_BROKEN_RING,) if _is_broken_ring(loop, filled) else ()
    return Found((loop - 0.5) * zoom - 0.5 + corner[::-1], np.ones(len(loop), dtype=bool), doubts)


def _zoom(inside: np.ndarray) -> int:
    """Return the side of the blocks that an enlarged mask is made of. Their steps would pass for the object's shape."""
    steps = [np.flatnonzero(np.diff(np.pad(each, 1), axis=0).any(axis=1)) for each in (inside, inside.T)]
    return int(np.gcd.reduce(np.concatenate(steps))) if min(map(len, steps)) >= _FEWEST_STEPS else 1


def _is_broken_ring(loop: np.ndarray, filled: np.ndarray) -> bool:
    """Return whether an outline encloses a thin band that curves round an empty middle."""
    from scipy.spatial import ConvexHull

    x, y = np.rint(loop.mean(axis=0)).astype(int)
    return not filled[y, x] and bool(enclosed_area(loop) < _BROKEN * ConvexHull(loop).volume)
