"""Signal in, unusable stretches and a verdict out."""

from lsdata.quality.assess import Quality, assess_quality

__all__ = ["Quality", "assess_quality"]
