# %% [markdown]
# # Crackle types
#
# Do a cohort's crackles fall into types, and who has which? `cluster` finds and measures every crackle, fits
# Gaussian mixtures to their widths, and lets BIC choose the number of types. It needs no labels.

# %%
import matplotlib.pyplot as plt

import lsdata

cohort = lsdata.simulate_cohort("out/cohort", subjects=16, recordings=1)
result = lsdata.cluster(cohort, overrides={"max_clusters": 3, "resamples": 3})
print(result.types.round(2).T.to_string(header=False))

# %%
figure, ax = plt.subplots(figsize=(6, 4), layout="constrained")
for name, crackles in result.crackles.groupby("type"):
    ax.scatter(crackles["idw_ms"], crackles["two_cd_ms"], s=10, label=name)
ax.set(xlabel="Initial deflection width (ms)", ylabel="Two-cycle duration (ms)")
ax.legend()
figure.savefig("out/crackle_types.png")

# %% [markdown]
# The simulator gives fibrosis fine crackles and bronchiectasis coarse ones. On real recordings the types
# overlap far more, and the stethoscope shifts the widths.

# %%
crackles = result.crackles.merge(cohort.recordings[["recording", "diagnosis"]], on="recording")
print(crackles.groupby(["diagnosis", "type"]).size().unstack(fill_value=0))
plt.show()
