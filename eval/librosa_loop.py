"""The yardstick for `log-mel` and `mfcc`: the same statistics by a plain librosa loop over a manifest."""

import sys

import librosa
import numpy as np
import pandas as pd

rows = []
for path, events in pd.read_csv(sys.argv[1]).groupby("path"):
    y, sr = librosa.load(path, sr=8000)
    for start, end in (events[["start_s", "end_s"]].to_numpy() * sr).astype(int):
        power = librosa.feature.melspectrogram(
            y=y[start:end], sr=sr, n_fft=256, hop_length=128, n_mels=24, fmin=50, fmax=1800, htk=True
        )
        level = librosa.power_to_db(power, top_db=None)
        both = np.vstack([level, librosa.feature.mfcc(S=level, n_mfcc=13)])
        median, peak = np.percentile(level, [50, 95], axis=1)
        change = np.abs(np.diff(both)).mean(axis=1)
        rows.append(np.concatenate([both.mean(axis=1), both.std(axis=1), change, peak - median]))
pd.DataFrame(rows).add_prefix("value").to_parquet(sys.argv[2])
