"""Unpacks a camera's buffer, by the GenICam Pixel Format Naming Convention."""

import numpy as np

from rt_ddm.data.arrays import Pixels, compiled
from rt_ddm.errors import InputError

# Bits that one pixel takes in the buffer.
BITS = {"Mono8": 8, "Mono10": 16, "Mono12": 16, "Mono14": 16, "Mono16": 16}
BITS |= {"Mono10p": 10, "Mono12p": 12, "Mono14p": 14, "Mono10Packed": 12, "Mono12Packed": 12}
BITS |= {"RGB8": 24, "BGR8": 24, "RGBa8": 32, "BGRa8": 32}


def check_format(name: str) -> None:
    if name not in BITS:
        raise InputError(
            f"The pixel format {name} is not supported. Choose another with --set PixelFormat=Mono8, "
            f"from: {', '.join(BITS)}."
        )


def ceiling_of(name: str) -> int:
    """Return the largest value of a pixel, or of one of its colours."""
    return 2 ** int("".join(filter(str.isdecimal, name))) - 1


def unpack(buffer: Pixels, name: str, width: int, height: int, padding: int = 0) -> Pixels:
    """`buffer` is uint8, with `padding` bytes after each row. The result may be a view of it."""
    check_format(name)
    bits = BITS[name]
    # Without padding, packed rows follow each other with no regard for byte boundaries.
    row_bits = 8 * (-(-width * bits // 8) + padding) if padding else width * bits
    if 8 * buffer.size < (height - 1) * row_bits + width * bits:
        raise ValueError(f"{buffer.size} bytes are too few for {width} x {height} px of {name}")
    if bits in (8, 16):
        return np.ndarray((height, width), f"<u{bits // 8}", buffer, strides=(row_bits // 8, bits // 8))
    if bits > 16:
        colour: Pixels = np.ndarray((height, width, 3), np.uint8, buffer, strides=(row_bits // 8, bits // 8, 1))
        return colour[..., ::-1] if name.startswith("BGR") else colour
    image = np.empty((height, width), np.uint16)
    if name.endswith("Packed"):
        _unpack_pairs(buffer, row_bits, int(name[4:6]) - 8, image)
    else:
        _unpack_stream(buffer, row_bits, bits, image)
    return image


@compiled
def _unpack_stream(buffer: Pixels, row_bits: int, bits: int, image: Pixels) -> None:
    """The "p" formats: one stream of bits, the least significant first."""
    for y in range(image.shape[0]):
        for x in range(image.shape[1]):
            start = y * row_bits + x * bits
            at = start >> 3
            word = buffer[at] | buffer[at + 1] << 8 | buffer[min(at + 2, buffer.size - 1)] << 16
            image[y, x] = word >> (start & 7) & (1 << bits) - 1


@compiled
def _unpack_pairs(buffer: Pixels, row_bits: int, low_bits: int, image: Pixels) -> None:
    """GigE Vision's "Packed" formats: the high bytes of two pixels, around one byte with their low bits."""
    for y in range(image.shape[0]):
        for x in range(image.shape[1]):
            start = y * row_bits + x * 12
            at, second = start >> 3, start >> 2 & 1
            low = buffer[at + 1 - second] >> 4 * second & (1 << low_bits) - 1
            image[y, x] = buffer[at + second] << low_bits | low
