"""Two simultaneous signals in, measures of how widely their crackles are spread out. Experimental."""

from lsdata.microphones.correlation import crackle_delays_ms, peak_correlation

__all__ = ["crackle_delays_ms", "peak_correlation"]
