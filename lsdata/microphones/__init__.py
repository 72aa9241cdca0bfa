"""Two simultaneous signals in, measures of how widely their crackles are spread out. Experimental."""

from lsdata.microphones.correlation import chance_pairs, crackle_delays_ms, peak_correlation

__all__ = ["chance_pairs", "crackle_delays_ms", "peak_correlation"]
