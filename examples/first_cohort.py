# %% [markdown]
# # A first cohort
#
# Does separating crackles help a classifier? This looks at a cohort, asks that question, and trains a model.
# The cohort is simulated. For your own, call `lsdata.load_cohort` with its folder instead.

# %%
import matplotlib.pyplot as plt

import lsdata

cohort = lsdata.simulate_cohort("out/cohort", subjects=16, recordings=1)
print(cohort.events["label"].value_counts().to_string())

# %% [markdown]
# A separator splits a recording into its crackles and its breath sound.

# %%
y, sr = lsdata.load_audio(cohort.recordings["path"][1])
parts = lsdata.separate(y, sr=sr, method="iem-fd")

figure, axes = plt.subplots(3, sharex=True, sharey=True, figsize=(8, 4), layout="constrained")
for ax, (name, signal) in zip(axes, {"recording": y, **parts._asdict()}.items(), strict=True):
    ax.plot([sample / sr for sample in range(len(y))], signal, linewidth=0.4)
    ax.set_ylabel(name)
axes[-1].set_xlabel("Time (s)")
figure.savefig("out/first_cohort.png")

# %% [markdown]
# `compare` scores one classifier behind each front end, on the same folds of subjects. `models=False`
# leaves out the final fits. In a notebook, end a cell with `result` to see it as a table.

# %%
quick = {"features": ["log-mel", "bands"]}
result = lsdata.compare(
    cohort, task="crackle", front_ends=["raw", "raw+iem-fd"], folds=3, overrides=quick, models=False
)
print(result.summary)

# %% [markdown]
# Train on everyone, and classify each breath of new subjects. `lsdata ui` then shows both runs in MLflow.

# %%
model = lsdata.train("sound-svm", cohort, task="crackle", overrides=quick, out="out/model")
new = lsdata.simulate_cohort("out/new", subjects=2, recordings=1, seed=1)
print(lsdata.predict(model, new).round(2).to_string())
plt.show()
