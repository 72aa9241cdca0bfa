"""lung-net's trunk under a new head: a classifier of events that reads the frozen first layers' frames."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from lsdata.nets.layers import fold_normalisation
from lsdata.nets.lung_net import EMBEDDING, EVIDENCE, Trunk

# Three seconds of frames: a usual breath.
WINDOW = 96


class TransferNet(nn.Module):
    """Frames shaped (windows, `WINDOW`, `EVIDENCE`, views) to a score for each class.

    The normalisations are folded in, so a few subjects on one device cannot shift their statistics.
    """

    def __init__(self, trunk: Trunk, shares: list[float], classes: int) -> None:
        """`shares` says how much of the pretrained first layer each view starts with."""
        super().__init__()
        self.trunk = trunk.eval()
        fold_normalisation(self.trunk)
        first = self.trunk.entry[0]
        assert isinstance(first, nn.Conv2d)
        widened = first.weight.detach()[:, :, None] * torch.tensor(shares)[:, None, None]
        first.weight = nn.Parameter(widened.reshape(EMBEDDING, EVIDENCE * len(shares), 1, 1))
        self.head = nn.Linear(2 * EMBEDDING, classes)
        nn.init.zeros_(self.head.weight)
        nn.init.zeros_(self.head.bias)
        self.register_buffer("centre", torch.zeros(2 * EMBEDDING))
        self.register_buffer("spread", torch.ones(2 * EMBEDDING))
        self.to(memory_format=torch.channels_last)  # type: ignore[call-overload]

    def pooled(self, frames: Tensor) -> Tensor:
        """The embedding's mean, and its peak over an eighth of a second."""
        embedding = self.trunk(frames.float().flatten(2))
        peaks = functional.avg_pool2d(embedding, (1, 4)).amax((2, 3))
        return torch.cat([embedding.mean((2, 3)), peaks], 1)

    def forward(self, frames: Tensor) -> Tensor:
        pooled = (self.pooled(frames) - self.get_buffer("centre")) / self.get_buffer("spread")
        return self.head(functional.dropout(pooled, 0.3, self.training))
