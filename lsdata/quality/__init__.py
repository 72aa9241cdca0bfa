"""Signal in, table of unusable stretches out. Nothing here is trained."""

from lsdata.quality.find import CAUSES, find_artifacts, quality_verdict

__all__ = ["CAUSES", "find_artifacts", "quality_verdict"]
