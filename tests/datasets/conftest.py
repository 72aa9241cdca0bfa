"""Small folders, laid out file by file."""

import zlib

import numpy as np
import pandas as pd
import pytest
import soundfile


@pytest.fixture
def lay(tmp_path):
    """`lay("a.wav", {"b.csv": "text"})` writes into one folder, and returns it.

    A bare name is 4 s of noise that depends on its path; a number as content is the noise's seed.
    """

    def write(*items):
        for item in items:
            for name, content in (
                item if isinstance(item, dict) else {item: zlib.crc32(item.encode())}
            ).items():
                path = tmp_path / name
                path.parent.mkdir(parents=True, exist_ok=True)
                if isinstance(content, int):
                    soundfile.write(path, np.random.default_rng(content).uniform(-0.3, 0.3, 16000), 4000)
                elif isinstance(content, list):
                    pd.DataFrame(content).to_excel(path, header=False, index=False)
                else:
                    path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path

    return write
