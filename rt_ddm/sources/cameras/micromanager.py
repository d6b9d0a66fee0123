"""Any camera that Micro-Manager drives, through pymmcore-plus."""

import time
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

from rt_ddm.data.frames import Frame, Metadata
from rt_ddm.errors import InputError
from rt_ddm.sources.base import HEARTBEAT, Source, SourceOptions, import_extra


class MicroManagerSource(Source):
    can_wait = False

    def __init__(self, configuration: Path, options: SourceOptions) -> None:
        super().__init__()
        library = import_extra("pymmcore_plus", "micromanager", "A Micro-Manager camera")
        if not configuration.is_file():
            raise InputError(f"There is no configuration {configuration}. Write micromanager:PATH/TO/CONFIG.cfg.")
        self._interval = options.frame_interval or 0.0
        with ExitStack() as resources:
            core = self._core = library.CMMCorePlus()
            resources.callback(core.unloadAllDevices)
            try:
                # A configuration usually lies in Micro-Manager's own folder, beside the device adapters.
                folders = [*core.getDeviceAdapterSearchPaths(), str(configuration.resolve().parent)]
                core.setDeviceAdapterSearchPaths(folders)
                core.loadSystemConfiguration(str(configuration.resolve()))
                if not (camera := core.getCameraDevice()):
                    raise InputError(f"{configuration} has no camera. Add one in Micro-Manager's hardware wizard.")
                for name, value in options.node_values():
                    device, dot, setting = name.partition(".")
                    core.setProperty(*((device, setting) if dot else (camera, name)), value)
                if region := options.camera_region():
                    core.setROI(*region)
                if options.exposure:
                    core.setExposure(options.exposure * 1e3)
            except InputError:
                raise
            except Exception as error:  # The core raises OSError, RuntimeError and ValueError alike.
                cause = " ".join(str(error).split())
                raise InputError(f"Micro-Manager refuses: {cause} Check {configuration} and the settings.") from error
            self.metadata = Metadata(camera, core.getPixelSizeUm() or None, exposure=core.getExposure() / 1e3 or None)
            resources.callback(core.stopSequenceAcquisition)
            self._resources = resources.pop_all()

    def frames(self) -> Iterator[Frame | None]:
        core, quiet_since = self._core, time.perf_counter()
        core.startContinuousSequenceAcquisition(self._interval * 1e3)
        while True:
            if core.getRemainingImageCount():
                pixels, about = core.popNextImageAndMD()
                number, elapsed = about.get("ImageNumber"), about.get("ElapsedTime-ms")
                yield Frame(pixels, int(number) if number else None, float(elapsed) / 1e3 if elapsed else None)
            elif not core.isSequenceRunning() and not core.getRemainingImageCount():
                raise OSError("Micro-Manager's camera stopped by itself; its log may say why")
            else:
                time.sleep(1e-3)
                if time.perf_counter() - quiet_since > HEARTBEAT:
                    quiet_since = time.perf_counter()
                    yield None
