"""Gives a finished sample's memory back to the system."""

import ctypes
import gc
import sys


def release_memory() -> None:
    gc.collect()  # A sample's history may be gigabytes, and its parts refer to each other.
    # glibc keeps what is freed in a heap for each thread, and each sample has new threads.
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(ctypes.c_size_t(0))
