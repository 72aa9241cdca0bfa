"""How many seconds of sound `lsdata.analyze` handles in a second of one core, files and all.

Imports and loading the models, a few seconds in all, are left out.
"""

import tempfile
import time

import numpy as np
import pandas as pd
from common import corpus, print_markdown
from threadpoolctl import threadpool_limits

import lsdata
from lsdata.datasets import Cohort


def times_real_time(cohort: Cohort, *, report: bool) -> int:
    with tempfile.TemporaryDirectory() as out:
        lsdata.analyze(cohort.recordings["path"][0], out=out, report=report)
        with threadpool_limits(1), lsdata.workers(1):
            start = time.process_time()
            analysis = lsdata.analyze(cohort, out=out, report=report)
            return round(analysis.recordings["duration_s"].sum() / (time.process_time() - start))


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        sprsound = lsdata.load_cohort(corpus("sprsound"))
        cohorts = {
            "SPRSound, every 40th recording: 9 or 15 s, 8 kHz": sprsound.select(
                np.arange(len(sprsound.recordings)) % 40 == 0
            ),
            "HF_Lung_V1: 15 s, 16 kHz": lsdata.load_cohort(corpus("hf_lung")),
            "Simulated: 60 s, 44.1 kHz": lsdata.simulate_cohort(
                folder, subjects=2, recordings=1, duration_s=60, sr=44_100
            ),
        }
        rows = [
            (name, times_real_time(cohort, report=False), times_real_time(cohort, report=True))
            for name, cohort in cohorts.items()
        ]
    print_markdown(pd.DataFrame(rows, columns=["Sound", "Tables alone", "With the report"]))


if __name__ == "__main__":
    main()
