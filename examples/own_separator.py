# %% [markdown]
# # Your own separator
#
# How does your method compare with IEM-FD? A separator is a function that returns the crackle part of a
# signal. This one keeps what a running median removes.

# %%
import matplotlib.pyplot as plt
import numpy as np
from scipy.ndimage import median_filter

import lsdata


def median(y: np.ndarray, sr: float) -> np.ndarray:
    return y - median_filter(y, round(0.004 * sr) | 1)


lsdata.register_separator("median", median, version=1)
cohort = lsdata.simulate_cohort("out/cohort", subjects=16, recordings=1)

# %% [markdown]
# In the benchmark the true crackles are known. This takes three trials of one case; the published
# benchmark is `lsdata.Benchmark()`.

# %%
trials = lsdata.Benchmark(cases=["AF"], snrs_db=[0], trials=3)
print(lsdata.benchmark(["median", "iem-fd"], trials).separation.round(2).T.to_string(header=False))

# %%
trial = next(iter(trials))
signals = {"mixture": trial.y, "true crackles": trial.crackles}
signals |= {
    name: lsdata.separate(trial.y, sr=trial.sr, method=name).crackles for name in ("median", "iem-fd")
}

figure, axes = plt.subplots(4, sharex=True, sharey=True, figsize=(8, 5), layout="constrained")
for ax, (name, signal) in zip(axes, signals.items(), strict=True):
    ax.plot(np.arange(len(signal)) / trial.sr, signal, linewidth=0.6)
    ax.set_ylabel(name)
axes[-1].set_xlabel("Time (s)")
figure.savefig("out/own_separator.png")

# %% [markdown]
# It is a front end too. `raw+median` gives the classifier its two parts beside the sound itself.

# %%
quick = {"features": ["log-mel", "bands"]}
result = lsdata.compare(cohort, front_ends=["raw", "raw+median"], folds=3, overrides=quick, models=False)
print(result.summary)
plt.show()
