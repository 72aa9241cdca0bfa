"""One module per corpus, all giving a `Cohort`."""

from lsdata.datasets.check import check_cohort, readable
from lsdata.datasets.cohort import Cohort
from lsdata.datasets.load import Source, load_cohort, load_recordings

__all__ = ["Cohort", "Source", "check_cohort", "load_cohort", "load_recordings", "readable"]
