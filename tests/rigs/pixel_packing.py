"""Pixels as cameras pack them."""

import numpy as np

CODES = {"Mono8": 0x01080001, "Mono12": 0x01100005, "Mono10p": 0x010A0046, "Mono12p": 0x010C0047}
CODES |= {"Mono12Packed": 0x010C0006, "BayerRG8": 0x01080009}


def pack(image, name, padding=0):
    """Bit by bit, from the standards' own tables."""
    depth = int(name[4:6].rstrip("p")) if name.startswith("Mono") else 8
    bits = (image[..., None] >> np.arange(16) & 1).astype(np.uint8)
    if name.endswith("Packed"):
        low = np.pad(bits[..., : depth - 8], ((0, 0), (0, 0), (0, 12 - depth)))
        high = bits[..., depth - 8 : depth]
        bits = np.concatenate([high[:, 0::2], low[:, 0::2], low[:, 1::2], high[:, 1::2]], axis=2)
    elif name.endswith("p") or depth == 8:
        bits = bits[..., :depth]
    rows = bits.reshape(len(image) if padding else 1, -1)
    return np.pad(np.packbits(rows, axis=1, bitorder="little"), ((0, 0), (0, padding)), constant_values=255).ravel()
