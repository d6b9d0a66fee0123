"""An animated PNG, which holds a whole movie without loss."""

from contextlib import ExitStack
from pathlib import Path

from PIL import Image

from rt_ddm.data.frames import Frame, Metadata
from rt_ddm.sources.files.folder import pixels_of, single_image_error
from rt_ddm.sources.files.stack import TIME, Place, Stack, check_claim

SUFFIXES = (".png", ".apng")


def is_animated(path: Path) -> bool:
    """Return whether the file holds more than one image."""
    with Image.open(path) as image:
        return getattr(image, "n_frames", 1) > 1


def open_animated_png(path: Path, resources: ExitStack) -> Stack:
    """Open the frames of the animation. Its delays are those of playback, and give no frame interval."""
    image = resources.enter_context(Image.open(path))
    first = int(image.info.get("default_image", False))  # A picture for viewers that cannot animate is no frame.
    count = getattr(image, "n_frames", 1) - first
    if count < 2:
        raise single_image_error(path)
    check_claim(path.name, image.width * image.height, count, path.stat().st_size)

    def read(place: Place) -> Frame:
        image.seek(first + place[TIME])
        return Frame(pixels_of(image))

    metadata = Metadata(path.name)
    if delay := image.info.get("duration"):
        metadata = metadata.ignoring(f"The delay of {delay:.4g} ms is ignored: it is the speed of playback.")
    return Stack({TIME: count}, read, metadata)
