"""Between a network and the plain arrays of a model folder."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TypeVar

import numpy as np
import torch
from torch import nn

from lsdata.errors import InputError

Net = TypeVar("Net", bound=nn.Module)


def to_arrays(net: nn.Module) -> dict[str, np.ndarray]:
    return {name: value.detach().cpu().numpy().copy() for name, value in net.state_dict().items()}


def with_arrays(net: Net, arrays: Mapping[str, np.ndarray]) -> Net:
    """The network with these weights, ready to predict. Arrays under other names are ignored."""
    try:
        net.load_state_dict({name: torch.from_numpy(np.array(arrays[name])) for name in net.state_dict()})
    except (KeyError, RuntimeError):
        raise InputError("the model's weights do not fit its settings. Copy or train it again.") from None
    return net.eval()


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Seed torch for the block, and leave the caller's random state as it was."""
    with torch.random.fork_rng(devices=range(torch.cuda.device_count())):
        torch.manual_seed(seed)
        yield
