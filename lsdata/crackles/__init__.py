"""Signal in, table of crackles out."""

from lsdata.crackles.find import DETECTORS, find_crackles

__all__ = ["DETECTORS", "find_crackles"]
