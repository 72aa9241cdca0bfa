"""Signal in, two signals out: the crackles and the breath."""

from lsdata.separation.registry import RAW, Separate, register_separator, separator_function, separators
from lsdata.separation.separate import Parts, separate

__all__ = ["RAW", "Parts", "Separate", "register_separator", "separate", "separator_function", "separators"]
