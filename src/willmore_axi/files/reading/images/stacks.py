"""Decoding PNG, JPEG and TIFF files, one frame at a time."""

import logging
import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from willmore_axi.files.reading.images.masks import is_mask
from willmore_axi.files.reading.rows import MOST_CONTOURS, damage_reported

MOST_PIXELS = 40_000_000  # in a frame; finding the edges in that many takes about 2.4 GB
SUFFIXES = (".png", ".jpg", ".jpeg", ".tif", ".tiff")

_PNG, _JPEG = b"\x89PNG\r\n\x1a\n", b"\xff\xd8\xff"
_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")  # either byte order, classic or BigTIFF
_PNG_DEPTH = 24  # the byte of a PNG that gives the bits in each sample
_MOST_SAMPLES = 4  # times MOST_PIXELS, in a TIFF page: red, green, blue and alpha


class Stack(NamedTuple):
    """An open image file."""

    frames: int
    read: Callable[[int], np.ndarray]  # by index from 0. The shape is (rows, columns), or (rows, columns, 3) for colour


def is_image(path: Path) -> bool:
    """Return whether a file starts as a PNG, a JPEG or a TIFF does. A pipe is left unread."""
    return path.is_file() and _head(path).startswith((_PNG, _JPEG, *_TIFF))


def open_stack(path: Path) -> AbstractContextManager[Stack]:
    """Open an image file. No pixel is decoded until a frame is read."""
    return _tiff_stack(path) if _head(path).startswith(_TIFF) else _pillow_stack(path)


def _head(path: Path) -> bytes:
    with open(path, "rb") as stream:
        return stream.read(_PNG_DEPTH + 1)


def _check_size(rows: int, columns: int, frames: int) -> None:
    if rows * columns > MOST_PIXELS:
        raise ValueError(
            f"the image has {columns:,} by {rows:,} pixels, and the most that can be read is {MOST_PIXELS:,} in a "
            "frame. Crop it, or bin its pixels."
        )
    if frames > MOST_CONTOURS:
        raise ValueError(f"it has {frames:,} frames, and the most that can be read is {MOST_CONTOURS:,}. Split it.")


@contextmanager
def _pillow_stack(path: Path) -> Iterator[Stack]:
    from PIL import ImageOps, JpegImagePlugin, PngImagePlugin

    head = _head(path)
    is_png = head.startswith(_PNG)
    kind = "a PNG image" if is_png else "a JPEG image"
    with damage_reported(kind):  # Image.open would apply Pillow's own limit on the size, with its own message
        image = PngImagePlugin.PngImageFile(path) if is_png else JpegImagePlugin.JpegImageFile(path)

    def read(index: int) -> np.ndarray:
        with damage_reported(kind):
            if is_png and head[_PNG_DEPTH] == 16 and image.mode in ("RGB", "RGBA") and frames == 1:
                from imagecodecs import png_decode  # Pillow keeps only the upper 8 bits of a colour

                return _without_alpha(png_decode(path.read_bytes()))
            image.seek(index)
            upright = ImageOps.exif_transpose(image)
            return _without_alpha(np.asarray(upright.convert("RGB") if image.mode == "CMYK" else _unindexed(upright)))

    with image:
        frames = getattr(image, "n_frames", 1)
        _check_size(image.height, image.width, frames)
        if is_png:
            with damage_reported(kind), PngImagePlugin.PngImageFile(path) as copy:
                copy.verify()  # decoding alone does not look at the checksums
        yield Stack(frames, read)


def _unindexed(image: Any) -> Any:
    """Return a palette image in its colours, unless its indices are labels. A palette may be in any order."""
    return image.convert("RGB") if image.mode == "P" and not is_mask(np.asarray(image)) else image


def _without_alpha(pixels: np.ndarray) -> np.ndarray:
    """Drop an alpha channel, unless it holds the whole picture, as when a mask is painted on a clear layer."""
    if pixels.ndim == 2 or pixels.shape[2] == 3:
        return pixels
    colours = pixels[..., :-1]
    if (colours == colours[0, 0]).all():
        return pixels[..., -1]
    return colours if colours.shape[2] == 3 else colours[..., 0]


@contextmanager
def _tiff_stack(path: Path) -> Iterator[Stack]:
    import tifffile

    with _tiff_damage_reported():
        tiff = tifffile.TiffFile(path, _multifile=False)  # an OME-TIFF may name other files, which are not opened
    with tiff:
        with _tiff_damage_reported():
            first = tiff.pages.first
        _check_page(first, 1)
        with _tiff_damage_reported():
            series = [each for each in tiff.series if not each.keyframe.is_reduced] or tiff.series
        planes: list[tuple[Any, int, int]] = []
        for each in series:
            per_page = _planes_in(each.keyframe)
            pages = each.size // max(each.keyframe.size, 1)
            _check_page(each.keyframe, len(planes) + pages * per_page)
            planes += [(each, page, plane) for page in range(pages) for plane in range(per_page)]
        if not planes:
            raise ValueError("this TIFF image has no pixels, or it is damaged.")

        def read(index: int) -> np.ndarray:
            with _tiff_damage_reported():
                return _tiff_plane(tiff, *planes[index])

        yield Stack(len(planes), read)


def _check_page(page: Any, frames: int) -> None:
    with _tiff_damage_reported():
        rows, columns, values = int(page.imagelength), int(page.imagewidth), max(page.size, math.prod(page.chunks))
    _check_size(rows, columns, frames)
    if values > _MOST_SAMPLES * MOST_PIXELS:
        raise ValueError(
            f"a page of it has {values:,} values, and the most that can be read is {_MOST_SAMPLES * MOST_PIXELS:,}. "
            "Save it with one frame to a page."
        )
    if page.dtype is None or page.dtype.kind not in "biuf":
        raise ValueError(f"its pixels must be whole or real numbers, not {page.dtype}.")


def _is_colour(page: Any) -> bool:
    """Return whether a page's samples make one picture. Otherwise each is a channel, and counts as a frame."""
    has_alpha = page.samplesperpixel == 2 and any(page.extrasamples)
    return has_alpha or (page.samplesperpixel in (3, 4) and page.photometric > 1)


def _planes_in(page: Any) -> int:
    return int(page.imagedepth * (1 if _is_colour(page) else page.samplesperpixel))


def _tiff_plane(tiff: Any, series: Any, index: int, plane: int) -> np.ndarray:
    key = series.keyframe
    if series.is_truncated:  # ImageJ describes only the first page of a stack of over 4 GB
        tiff.filehandle.seek(series.dataoffset + index * key.nbytes)
        pixels = tiff.filehandle.read_array(tiff.byteorder + key.dtype.char, key.size)
    else:
        page = series[index]
        if max(map(sum, zip(page.dataoffsets, page.databytecounts, strict=True))) > tiff.filehandle.size:
            raise ValueError("the file ends before its pixels do")
        pixels = page.asarray(maxworkers=1)
    # tifffile's full shape is (separate samples, depth, rows, columns, interleaved samples).
    samples = np.moveaxis(pixels.reshape(key.shaped), 0, -1).reshape(*key.shaped[1:4], -1)
    if _is_colour(key):
        return _without_alpha(samples[plane])
    depth, sample = divmod(plane, key.samplesperpixel)
    return np.asarray(samples[depth, :, :, sample])


@contextmanager
def _tiff_damage_reported() -> Iterator[None]:
    """Raise the errors that tifffile only logs. After one it goes on with fewer pages, or with zeros for pixels."""
    logger, log = logging.getLogger("tifffile"), BufferingHandler(MOST_CONTOURS)
    propagate, logger.propagate = logger.propagate, False
    logger.addHandler(log)
    try:
        with damage_reported("a TIFF image"):
            yield
            # A tag that cannot be parsed is some maker's metadata, and does not bear on the pixels.
            for record in log.buffer:
                if record.levelno >= logging.ERROR and record.funcName not in ("__init__", "fromfile"):
                    raise ValueError(record.getMessage())
    finally:
        logger.removeHandler(log)
        logger.propagate = propagate
