"""Colour and depth images, from files or from arrays, each checked for what it claims to be."""

import io
import warnings
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps, UnidentifiedImageError
from pillow_heif import register_heif_opener

from orchard.errors import InputError
from orchard.files.access import MEGABYTE, damaged, expecting, naming, read_bytes
from orchard.files.kinds import JPEG, NUMPY, PHOTOS, PNG, TIFF
from orchard.geometry import Array
from orchard.perception.camera import Camera, Frame

MOST_PIXELS, LONGEST_SIDE = 50_000_000, 30_000
_LARGEST_FILE = 256 * MEGABYTE
_USUAL_DEPTHS_M = 0.1, 20.0  # of a frame's median
_NO_DEPTH = 65535  # as some drivers mark it, instead of 0
_BEHIND_TRANSPARENCY = (128, 128, 128)
_A_PHOTO = "a JPEG, PNG, TIFF, WebP or HEIC image"
_FORMATS = "JPEG", "PNG", "TIFF", "WEBP", "AVIF", "HEIF"

register_heif_opener()


def read_frame(colour: str | Path, depth: str | Path | None, camera: Camera | None) -> Frame:
    image, depth_image = read_colour(colour), None if depth is None else read_depth(depth)
    with naming(depth or colour):
        return checked_frame(Path(colour).name, image, depth_image, camera)


def checked_frame(name: str, colour: Array, depth: Array | None, camera: Camera | None) -> Frame:
    """`depth` is as a camera gives it: 16-bit millimetres, or float metres."""
    height, width = colour.shape[:2]
    if depth is not None:
        depth = in_metres(depth)
        if depth.shape != (height, width):
            raise InputError(
                f"the depth is {depth.shape[1]} x {depth.shape[0]}, but its colour image is {width} x {height}; "
                "record depth that is aligned to the colour"
            )
        if camera is None:
            raise InputError("depth needs the camera's calibration")
    if camera and (camera.width, camera.height) != (width, height):
        raise InputError(
            f"with any binning and cropping, the calibration is for {camera.width} x {camera.height}, "
            f"but the image is {width} x {height}"
        )
    return Frame(name, colour, depth, camera)


def read_colour(path: str | Path) -> Array:
    with naming(path), expecting(path, _A_PHOTO, *PHOTOS):
        return decode_colour(read_bytes(path, _LARGEST_FILE))


def decode_colour(data: bytes) -> Array:
    """8-bit RGB, turned upright if the file says which way is up."""
    image = _decode(data, _FORMATS, _A_PHOTO)
    if image.mode == "F":
        raise InputError("its pixels are floats, so it is depth rather than a photo")
    if image.mode.startswith("I"):
        return as_colour((np.asarray(image) >> 8).astype(np.uint8))
    if image.mode in ("RGBA", "LA", "PA") or "transparency" in image.info:
        return as_colour(np.asarray(image.convert("RGBA")))
    return np.asarray(image if image.mode == "RGB" else image.convert("RGB"))


def as_colour(pixels: Array) -> Array:
    """From 8-bit grey, RGB or RGBA."""
    if pixels.dtype != np.uint8 or pixels.ndim < 2 or pixels.shape[2:] not in ((), (3,), (4,)) or not pixels.size:
        raise InputError(f"an image must be 8-bit grey, RGB or RGBA, not {pixels.dtype} of shape {pixels.shape}")
    require_size(*pixels.shape[1::-1])
    if pixels.ndim == 2:
        return np.dstack([pixels] * 3)
    # Some cameras fill the fourth channel with zeros, and do not mean that the whole image is transparent.
    if pixels.shape[2] == 4 and pixels[..., 3].any():
        image = Image.fromarray(pixels)
        flattened = Image.new("RGB", image.size, _BEHIND_TRANSPARENCY)
        flattened.paste(image, mask=image)
        return np.asarray(flattened)
    return np.ascontiguousarray(pixels[..., :3])


def require_size(width: int, height: int) -> None:
    if width * height > MOST_PIXELS or max(width, height) > LONGEST_SIDE:
        raise InputError(
            f"it is {width} x {height}, which is over the limit of {MOST_PIXELS // 10**6} million pixels, "
            f"or of {LONGEST_SIDE} on a side"
        )


def read_depth(path: str | Path) -> Array:
    """As it is stored."""
    with naming(path), expecting(path, "depth in a PNG, TIFF or NumPy file", JPEG, PNG, TIFF, NUMPY):
        data = read_bytes(path, _LARGEST_FILE)
        if not data.startswith(b"\x93NUMPY"):
            return decode_depth(data)
        with damaged("NumPy array"):
            return np.array(np.load(path, mmap_mode="r"))  # mapped, so that a false shape is refused, not allocated


def decode_depth(data: bytes) -> Array:
    image = _decode(data, ("PNG", "TIFF", "JPEG"), "a PNG or TIFF image")
    return np.asarray(image.convert("RGB") if image.mode == "P" else image)


def in_metres(depth: Array) -> Array:
    depth = depth[..., 0] if depth.shape[2:] == (1,) else depth
    if depth.ndim != 2 or depth.dtype.kind not in "uif" or depth.dtype.itemsize == 1:
        raise InputError("depth must have one channel, of 16-bit millimetres or float metres; this is only a picture")
    is_float = depth.dtype.kind == "f"
    with np.errstate(over="ignore", invalid="ignore"):
        values = depth.astype(np.float32)
        values[~((values > 0) & (values < _NO_DEPTH))] = 0
    metres = values if is_float else values / np.float32(1000)
    sample = metres.ravel()[:: metres.size // 50_000 | 1]
    if (sample > 0).any() and not _USUAL_DEPTHS_M[0] <= (usual := np.median(sample[sample > 0])) <= _USUAL_DEPTHS_M[1]:
        unit = "floats must be metres" if is_float else "whole numbers must be millimetres"
        raise InputError(f"its usual depth would be {usual:.3g} m, so its units cannot be right: {unit}")
    return metres


def _decode(data: bytes, formats: tuple[str, ...], wanted: str) -> Image.Image:
    with damaged("image"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of large images and of odd EXIF, which are dealt with here
        try:
            image = Image.open(io.BytesIO(data), formats=formats)
        except UnidentifiedImageError:
            raise InputError(f"not {wanted}") from None
        except Image.DecompressionBombError:
            raise InputError(f"it is over the limit of {MOST_PIXELS // 10**6} million pixels") from None
        require_size(*image.size)
        image.load()
        ImageOps.exif_transpose(image, in_place=True)
        return image
