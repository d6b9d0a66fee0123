"""The part of CuPy that the CUDA back end uses, on top of `device_arrays.py` and `cuda_emulator.h`."""

import ctypes
import subprocess
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import scipy.fft

from rigs.device_arrays import Card, DeviceArray, Event, Stream, on_device

PIXEL_KERNELS = [
    f"{name}_{pixel}" for name in ("reduce", "window", "measure_tiles") for pixel in ("uint8", "uint16", "float32")
]
KERNELS = (*PIXEL_KERNELS, "store_spectra", "add_ring_sums", "add_to_fixed_part")
FUNCTIONS = "concatenate cos count_nonzero einsum isfinite isnan maximum rint roll sin sqrt stack vdot where"


def compile_kernels(source, compiler, folder):
    program = f'#include "{Path(__file__).with_name("cuda_emulator.h")}"\n{source}\n'
    (folder / "kernels.cpp").write_text(program + "".join(f"LAUNCHER({name})\n" for name in KERNELS))
    subprocess.run([compiler, "-O1", "-shared", "-fPIC", "-o", "kernels.so", "kernels.cpp"], cwd=folder, check=True)
    return ctypes.CDLL(str(folder / "kernels.so"))


def _launch(launcher, backwards, grid, block, arguments):
    for argument in arguments:
        assert isinstance(argument, DeviceArray | np.generic), "a host array, or a number of no fixed size"

    def run():
        values = [np.array(np.uintp(a.values.ctypes.data) if isinstance(a, DeviceArray) else a) for a in arguments]
        shape = np.array([*(*grid, 1)[:2], *block, backwards, len(values)], np.uint32)
        addresses = np.array([value.ctypes.data for value in values], np.uintp)
        sizes = np.array([value.nbytes for value in values], np.uintp)
        outcome = launcher(shape.ctypes, addresses.ctypes, sizes.ctypes)
        assert not outcome, ("", "deadlock", "wrong arguments")[outcome]

    assert min(grid) > 0, "CUDA refuses an empty grid"
    Card.current.stream.enqueue(run)


class FftPlan:
    def __init__(self, array, axes, value_type):
        assert value_type == "R2C"
        self._shape, self._axes = array.shape, axes
        Card.current.hold_plan(self)
        self._work_area = Card.current.hold(np.zeros(array.shape, array.dtype))

    def fft(self, source, target, direction):
        assert (source.shape, direction) == (self._shape, -1)
        axes = self._axes
        Card.current.stream.enqueue(lambda: np.copyto(target.values, np.fft.rfft2(source.values, axes=axes)))


def modules(library, *, backwards=False, free_bytes=1 << 31):
    """Entries for `sys.modules`. Their card is `Card.current`."""
    card = Card.current = Card(free_bytes)

    def function(name):
        return partial(_launch, getattr(library, f"launch_{name}"), backwards)

    def device():
        return SimpleNamespace(
            mem_info=(card.capacity - card.taken, card.capacity), synchronize=card.stream.synchronize
        )

    runtime = SimpleNamespace(
        getDevice=lambda: 0,
        getDeviceProperties=lambda device: {"name": b"Emulated GPU"},
        driverGetVersion=lambda: 0,
        runtimeGetVersion=lambda: 0,
    )
    cupy = SimpleNamespace(
        **{name: on_device(getattr(np, name)) for name in FUNCTIONS.split()},
        zeros=lambda shape, dtype: card.hold(np.zeros(shape, dtype)),
        empty=lambda shape, dtype: card.hold(np.empty(shape, dtype)),
        asarray=lambda array: card.hold(np.array(array)),
        RawModule=lambda code: SimpleNamespace(get_function=function),
        get_default_memory_pool=lambda: card,
        cuda=SimpleNamespace(Stream=Stream, Event=Event, Device=device, runtime=runtime),
        fft=SimpleNamespace(config=SimpleNamespace(get_plan_cache=dict)),
        __version__="0",
    )
    transforms = {name: on_device(getattr(scipy.fft, name)) for name in ("rfft2", "irfft2")}
    return {
        "cupy": cupy,
        "cupyx": SimpleNamespace(empty_pinned=np.zeros),
        "cupyx.scipy.fft": SimpleNamespace(get_fft_plan=FftPlan, **transforms),
    }
