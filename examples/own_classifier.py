# %% [markdown]
# # Your own classifier
#
# Is your classifier better than lsdata's? Any scikit-learn classifier can be an arm of a comparison, and any
# function can be a feature set. This one measures how spiky each event is.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.stats import kurtosis
from sklearn.ensemble import RandomForestClassifier
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import lsdata


def spikiness(y: np.ndarray, sr: int, spans: np.ndarray) -> pd.DataFrame:
    events = [y[round(start_s * sr) : round(end_s * sr)] for start_s, end_s in spans]
    return pd.DataFrame({"spikiness": [np.log(kurtosis(np.diff(event), fisher=False)) for event in events]})


lsdata.register_features("spikiness", spikiness, version=1)
cohort = lsdata.simulate_cohort("out/cohort", subjects=16, recordings=1)

# %% [markdown]
# All arms get the same folds and features. The search tunes itself on folds of the training subjects.

# %%
neighbours = GridSearchCV(KNeighborsClassifier(), {"n_neighbors": [3, 9]}, cv=2)
arms = {
    "svm": "sound-svm",
    "forest": RandomForestClassifier(30),
    "neighbours": make_pipeline(StandardScaler(), neighbours),
}
features = {"features": ["mfcc", "spikiness"]}
result = lsdata.compare(cohort, front_ends=["raw"], recipes=arms, overrides=features, folds=3, models=False)
print(result.summary)

# %%
scores = result.headline
figure, ax = plt.subplots(figsize=(6, 2.2), layout="constrained")
ax.hlines(scores["recipe"], scores["ci_low"], scores["ci_high"])
ax.plot(scores["score"], scores["recipe"], "o")
ax.set(xlabel="AUC on held-out subjects, with 95% interval", ylim=(2.5, -0.5))
figure.savefig("out/own_classifier.png")
plt.show()
