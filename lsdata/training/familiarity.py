"""Whether new recordings sound like those that a model was trained on."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from lsdata.errors import some, warn

# A small cohort shows too little of how recordings vary; these two floors allow for that.
_LEAST_SPREAD_DB = 2.0
_LEAST_LIMIT = 2.5


def familiar_sound(events: pd.DataFrame) -> dict[str, np.ndarray]:
    """What a model keeps of its surveyed training events."""
    profiles = np.stack(events.drop_duplicates("recording")["profile"]).astype(float)
    whole = (events["end_s"] - events["start_s"]) >= 0.99 * events["duration_s"]
    known = {
        "profile_mean": profiles.mean(axis=0),
        "profile_spread": np.maximum(profiles.std(axis=0), _LEAST_SPREAD_DB),
        "whole_recordings": np.array([whole.all() and events["duration_s"].median() > 4]),
    }
    limit = max(1.2 * np.quantile(_distances(known, profiles), 0.99), _LEAST_LIMIT)
    return known | {"profile_limit": np.array([limit])}


def warn_if_unfamiliar(known: Mapping[str, np.ndarray], events: pd.DataFrame) -> None:
    recordings = events.drop_duplicates("recording")
    far = _distances(known, np.stack(recordings["profile"])) > known["profile_limit"]
    if len(strangers := recordings["recording"][far | recordings["silent"]]):
        warn(
            f"{len(strangers)} of {len(recordings)} recordings sound unlike the training data "
            f"({some(strangers, 3)}): another device, or no lung sound. Do not trust their predictions."
        )


def _distances(known: Mapping[str, np.ndarray], profiles: np.ndarray) -> np.ndarray:
    return np.sqrt(np.mean(((profiles - known["profile_mean"]) / known["profile_spread"]) ** 2, axis=1))
