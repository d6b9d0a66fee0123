"""Everything that yields frames."""

from rt_ddm.sources.base import Source, SourceOptions
from rt_ddm.sources.opening import open_source

__all__ = ["Source", "SourceOptions", "open_source"]
