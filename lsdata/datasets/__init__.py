"""One module per corpus, all giving a `Cohort`."""

from lsdata.datasets.check import check_cohort
from lsdata.datasets.cohort import Cohort
from lsdata.datasets.init import init_cohort
from lsdata.datasets.load import Source, load_cohort, load_recordings
from lsdata.datasets.usable import addresses, readable

__all__ = [
    "Cohort",
    "Source",
    "addresses",
    "check_cohort",
    "init_cohort",
    "load_cohort",
    "load_recordings",
    "readable",
]
