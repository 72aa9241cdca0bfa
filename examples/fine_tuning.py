# %% [markdown]
# # Fine-tuning on a few patients
#
# How many patients does a classifier need? `sound-transfer` starts from the shipped lung-net, and
# `sound-svm` from nothing. `curve` trains both on more and more subjects, and tests them on the same others.

# %%
import matplotlib.pyplot as plt

import lsdata

cohort = lsdata.simulate_cohort("out/cohort", subjects=16, recordings=1)
others = lsdata.simulate_cohort("out/others", subjects=12, recordings=1, seed=2)

# These settings only make the example quick. Leave them and `repeats` out on a real cohort.
quick = {"features": ["log-mel"], "training.epochs": 1, "training.batch_size": 8}
curve = lsdata.curve(
    cohort,
    task="crackle",
    recipes=["sound-svm", "sound-transfer"],
    subjects=[4, 16],
    test_cohort=others,
    repeats=1,
    overrides=quick,
)
print(curve.summary)

# %%
figure, ax = plt.subplots(figsize=(6, 3.5), layout="constrained")
curve.plot(ax)
figure.savefig("out/fine_tuning.png")

# %% [markdown]
# Keep a fine-tuned model, and score it on the other subjects. lung-net was trained on simulated sound among
# the rest, so expect less of real recordings.

# %%
lsdata.train("sound-transfer", cohort, task="crackle", overrides=quick, out="out/fine-tuned")
print(lsdata.evaluate("out/fine-tuned", others).round(2).to_string(index=False))
plt.show()
