"""An epoch of ICBHI from `EventDataset`, beside loading and cutting each event with librosa. One core."""

import os
import tempfile
import time
from collections.abc import Callable
from functools import partial

import librosa
import numpy as np
import pandas as pd
import torch
from common import corpus, print_markdown
from torch.utils.data import DataLoader, Dataset

import lsdata
from lsdata.training.windows import InputName

RATE_HZ, DURATION_S = 8000, 2.0


class WithLibrosa(Dataset[tuple[np.ndarray, int]]):
    """It decodes only the event's own stretch of the file, which is the quick way to use librosa."""

    def __init__(self, events: pd.DataFrame, input: InputName) -> None:
        self.rows, self.input = events[["path", "start_s", "end_s", "target"]].to_numpy().tolist(), input

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, index: int) -> tuple[np.ndarray, int]:
        path, start_s, end_s, target = self.rows[index]
        y = librosa.load(path, sr=RATE_HZ, offset=start_s, duration=min(end_s - start_s, DURATION_S))[0]
        x = np.resize(y, round(RATE_HZ * DURATION_S))
        if self.input == "log-mel":
            power = librosa.feature.melspectrogram(y=x, sr=RATE_HZ, n_fft=512, hop_length=128, n_mels=40)
            x = librosa.power_to_db(power)
        return x[None], target


def epoch(dataset: Dataset) -> None:
    for _ in DataLoader(dataset, batch_size=32, shuffle=True):
        pass


def cpu_s(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def row(input: InputName) -> dict[str, object]:
    build = partial(
        lsdata.EventDataset, corpus("icbhi_highpassed"), "sound", duration_s=DURATION_S, input=input
    )
    first_s, ours = cpu_s(build), build()
    theirs = WithLibrosa(ours.events, input)
    # librosa compiles on first use.
    theirs[0]
    plain_s, own_s = (min(cpu_s(partial(epoch, dataset)) for _ in range(2)) for dataset in (theirs, ours))
    return {
        "Input": input,
        "Events": len(ours),
        "librosa, s": plain_s,
        "EventDataset, s": own_s,
        "Times faster": round(plain_s / own_s),
        "Filling the cache once, s": first_s,
    }


if __name__ == "__main__":
    torch.set_num_threads(1)
    with tempfile.TemporaryDirectory() as cache, lsdata.workers(1):
        os.environ["LSDATA_CACHE"] = cache
        print_markdown(pd.DataFrame([row("waveform"), row("log-mel")]), 2)
