"""phase-cnn: a small U-Net along time that marks each frame of a mel spectrogram."""

from functools import cache

import torch
from torch import Tensor, nn
from torch.nn import functional

from lsdata.errors import InputError
from lsdata.files import StrPath
from lsdata.model_folder import Model, read_model
from lsdata.nets.layers import Residual, stretched, time_layer
from lsdata.nets.weights import with_arrays
from lsdata.resources import MODELS

KIND = "phase-cnn"
BANDS = 32
CLASSES = 3
_STRIDE = 8


class PhaseNet(nn.Module):
    """(batch, bands, frames) of log power over each band's floor, to (batch, classes, frames) of logits.

    Its three levels step by 2, 4 and 8 frames. The deepest sees about two breaths either way, and
    the mean of the whole input.
    """

    def __init__(self) -> None:
        super().__init__()
        patches, top, middle, bottom = 12, 40, 48, 64
        self.patches = nn.Conv2d(2, patches, (4, 4), (4, 2), (0, 1))
        self.top = nn.Sequential(time_layer(patches * BANDS // 4, top, 1), Residual(top))
        self.middle = nn.Sequential(time_layer(top, middle, 4, stride=2), Residual(middle))
        self.bottom = nn.Sequential(time_layer(middle, bottom, 4, stride=2), Residual(bottom))
        self.overall = nn.Conv2d(bottom, bottom, 1)
        self.context = nn.Sequential(
            *(Residual(bottom, dilation) for dilation in (2, 4, 8, 1)), nn.Conv2d(bottom, middle, 1)
        )
        self.middle_up = nn.Sequential(Residual(middle), nn.Conv2d(middle, top, 1))
        self.top_up = Residual(top)
        self.head = nn.Conv2d(top, CLASSES, 1)
        self.to(memory_format=torch.channels_last)  # type: ignore[call-overload]

    def forward(self, levels: Tensor) -> Tensor:
        frames = levels.shape[2]
        # Batch normalisation needs more than one step at the deepest level.
        levels = functional.pad(levels, (0, max(-frames % _STRIDE, 2 * _STRIDE - frames)))
        patches = functional.relu(self.patches(_views(levels)))
        top = self.top(patches.permute(0, 3, 2, 1).flatten(2)[:, None].permute(0, 3, 1, 2))
        middle = self.middle(top)
        bottom = self.bottom(middle)
        bottom = self.context(bottom + self.overall(bottom.mean(3, keepdim=True)))
        top = self.top_up(top + stretched(self.middle_up(middle + stretched(bottom, 2)), 2))
        return functional.interpolate(self.head(top)[:, :, 0], scale_factor=2, mode="linear")[..., :frames]


def _views(levels: Tensor) -> Tensor:
    """The levels as they are, and without clicks on the scale of their own spread, for faint breathing."""
    padded = functional.pad(levels, (1, 1), mode="replicate")
    steady = torch.minimum(levels, torch.minimum(padded[..., :-2], padded[..., 2:]))
    steady = steady - steady.mean(2, keepdim=True)
    spread = steady.abs().mean((1, 2), keepdim=True) + 0.1
    return torch.stack([levels / 2 - 0.5, steady / spread], 3).permute(0, 3, 1, 2)


def network_of(model: Model) -> PhaseNet:
    # The random start is overwritten at once, and must not move the caller's random state.
    with torch.random.fork_rng(devices=[]):
        return with_arrays(PhaseNet(), model.arrays)


def load(model: Model | StrPath | None) -> tuple[Model, PhaseNet]:
    """A model or its folder, or else the shipped one, with its network ready to predict."""
    if model is None:
        return _shipped()
    if not isinstance(model, Model):
        model = read_model(model, kind=KIND)
    if model.kind != KIND:
        raise InputError(f"this is a {model.kind} model. Name a {KIND} model.")
    return model, network_of(model)


@cache
def _shipped() -> tuple[Model, PhaseNet]:
    return load(MODELS / KIND)
