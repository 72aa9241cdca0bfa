"""Breath phases from sound alone, and the measures that follow from them."""

from lsdata.breathing.find import DEFAULT_METHOD, METHODS, find_phases
from lsdata.breathing.measures import breath_cycles, place_in_phase, summarise_breathing
from lsdata.breathing.yi import breathing_regions

__all__ = [
    "DEFAULT_METHOD",
    "METHODS",
    "breath_cycles",
    "breathing_regions",
    "find_phases",
    "place_in_phase",
    "summarise_breathing",
]
