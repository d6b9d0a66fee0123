"""Everything that yields frames."""

from rt_ddm.sources.base import AXIS_OPTIONS, Source, SourceOptions
from rt_ddm.sources.opening import open_source

__all__ = ["AXIS_OPTIONS", "Source", "SourceOptions", "open_source"]
