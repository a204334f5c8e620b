"""The pixels of an Image or a CompressedImage message."""

from typing import Any

import cv2
import numpy as np

from orchard.errors import InputError
from orchard.geometry import Array
from orchard.io.images.files import as_colour, decode_colour, decode_depth, require_size

_DEPTH_HEADER = 12  # bytes that compressed_depth_image_transport puts before its PNG

_DEPTH_TYPES = {"16UC1": "u2", "mono16": "u2", "32FC1": "f4"}
# Channels, and the conversion to RGB. OpenCV names a Bayer pattern by its second row, and ROS by its first.
_COLOURS: dict[str, tuple[int, Any]] = {
    "rgb8": (3, None), "rgba8": (4, cv2.COLOR_RGBA2RGB), "mono8": (1, cv2.COLOR_GRAY2RGB),
    "bgr8": (3, cv2.COLOR_BGR2RGB), "bgra8": (4, cv2.COLOR_BGRA2RGB), "8UC1": (1, cv2.COLOR_GRAY2RGB),
    "8UC3": (3, cv2.COLOR_BGR2RGB), "yuv422": (2, cv2.COLOR_YUV2RGB_UYVY), "uyvy": (2, cv2.COLOR_YUV2RGB_UYVY),
    "yuv422_yuy2": (2, cv2.COLOR_YUV2RGB_YUY2), "yuyv": (2, cv2.COLOR_YUV2RGB_YUY2),
    "bayer_rggb8": (1, cv2.COLOR_BayerBG2RGB), "bayer_bggr8": (1, cv2.COLOR_BayerRG2RGB),
    "bayer_gbrg8": (1, cv2.COLOR_BayerGR2RGB), "bayer_grbg8": (1, cv2.COLOR_BayerGB2RGB),
}  # fmt: skip


def is_depth(message: Any) -> bool:
    kind = getattr(message, "encoding", "") or getattr(message, "format", "")
    return kind.split(";")[0] in _DEPTH_TYPES


def decode_image(message: Any) -> Array:
    """8-bit RGB, from an Image or a CompressedImage."""
    if hasattr(message, "format"):
        return _decompressed(message)
    if message.encoding not in _COLOURS:
        raise InputError(f"the encoding {message.encoding!r} is not one of {', '.join(_COLOURS)}")
    channels, conversion = _COLOURS[message.encoding]
    pixels = _pixels(message, "u1", channels)
    return as_colour(pixels if conversion is None else cv2.cvtColor(pixels, conversion))


def decode_depth_image(message: Any) -> Array:
    """As it was recorded: 16-bit millimetres, or float metres."""
    if not hasattr(message, "format"):
        if message.encoding not in _DEPTH_TYPES:
            raise InputError(f"the depth's encoding {message.encoding!r} is not one of {', '.join(_DEPTH_TYPES)}")
        return _pixels(message, _DEPTH_TYPES[message.encoding], 1)
    if not message.format.startswith("16UC1") or "rvl" in message.format:
        raise InputError(f"compressed depth must be 16-bit PNG, not {message.format!r}")
    return decode_depth(bytes(message.data)[_DEPTH_HEADER * ("compressedDepth" in message.format) :])


def _pixels(message: Any, kind: str, channels: int) -> Array:
    height, width, step = message.height, message.width, message.step
    require_size(width, height)
    sample = np.dtype((">" if message.is_bigendian else "<") + kind)
    data, pixel = np.frombuffer(message.data, np.uint8), channels * sample.itemsize
    if not width * height or step < width * pixel or len(data) < (height - 1) * step + width * pixel:
        raise InputError(f"the image's {len(data)} bytes do not hold {width} x {height} pixels of {message.encoding}")
    return np.array(np.ndarray((height, width, channels), sample, data, 0, (step, pixel, sample.itemsize)))


def _decompressed(message: Any) -> Array:
    """The format is as in "rgb8; jpeg compressed bgr8": what it was, and what the compressor was given."""
    pixels = decode_colour(bytes(message.data))
    encoding, _, compression = message.format.partition(";")
    if encoding.startswith("bayer") and encoding in _COLOURS:
        return cv2.cvtColor(pixels[..., 0].copy(), _COLOURS[encoding][1])
    return pixels[..., ::-1].copy() if "compressed rgb" in compression else pixels
