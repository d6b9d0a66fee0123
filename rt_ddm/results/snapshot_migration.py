"""Builds the FrameLog, the Metadata and the Stretches of a result file, from whichever release.

Release 0.1.0 kept some facts only inside its sentences. The words below are those that it wrote, so they stay as they
are when a message is reworded.
"""

from typing import Any

import numpy as np

from rt_ddm.data.frames import Metadata, Reading
from rt_ddm.data.kinetics import Stretches
from rt_ddm.data.optics import Optics
from rt_ddm.data.snapshot import FrameLog


def log_from(stored: dict[str, Any]) -> FrameLog:
    """Build the log from its stored fields."""
    fields = dict(stored)
    if "rounded_timestamps" not in fields:
        fields["rounded_timestamps"] = fields.get("coarse_timestamps", "").startswith("they are rounded")
    return FrameLog(**fields)


def metadata_from(stored: dict[str, Any]) -> Metadata:
    """Build the metadata from its stored fields."""
    fields = dict(stored)
    if "ignored_files" not in fields:
        sentences = fields.get("ignored", ())
        fields["ignored"] = [sentence for sentence in sentences if " is ignored" in sentence]
        fields["ignored_files"] = " ".join(sentence for sentence in sentences if " is ignored" not in sentence)
    if "left_out_remedy" not in fields and fields.get("left_out"):
        detail, _, remedy = fields["left_out"].rpartition(". ")
        fields["left_out"] = f"{detail}."
        fields["left_out_remedy"] = remedy
    if "is_playback_rate" not in fields:
        fields["is_playback_rate"] = fields.get("frame_interval_from") == "the video's rate of playback"
    fields["reading"] = Reading(**fields.get("reading", {}))
    fields["optics"] = Optics(**fields.get("optics", {}))
    return Metadata(**fields)


def stretches_from(stored: dict[str, Any]) -> Stretches:
    """Build the stretches from their stored arrays. Where the MSD's sampling error was not kept, it is unknown."""
    return Stretches(**{"scatter": np.full(stored["curves"].shape[:2], np.nan)} | stored)
