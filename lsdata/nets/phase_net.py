"""phase-cnn: a small U-Net along time that marks each frame of a mel spectrogram."""

from functools import cache

import torch
from torch import Tensor, nn
from torch.nn import functional

from lsdata.errors import InputError
from lsdata.files import StrPath
from lsdata.model_folder import Model, read_model
from lsdata.nets.weights import with_arrays
from lsdata.resources import MODELS

KIND = "phase-cnn"
BANDS = 32
CLASSES = 3
_STRIDE = 8


def _layer(inputs: int, outputs: int, size: int, *, stride: int = 1, dilation: int = 1) -> nn.Sequential:
    """Convolutions are 2-D with a height of one: with channels last, that is the fast path on a CPU."""
    padding = dilation * (size - 1) // 2
    convolution = nn.Conv2d(inputs, outputs, (1, size), (1, stride), (0, padding), (1, dilation), bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs), nn.ReLU(inplace=True))


class _Residual(nn.Module):
    def __init__(self, width: int, dilation: int = 1) -> None:
        super().__init__()
        self.body = _layer(width, width, 3, dilation=dilation)

    def forward(self, x: Tensor) -> Tensor:
        return x + self.body(x)


class PhaseNet(nn.Module):
    """(batch, bands, frames) of log power over each band's floor, to (batch, classes, frames) of logits.

    Its three levels step by 2, 4 and 8 frames. The deepest sees about two breaths either way, and
    the mean of the whole input.
    """

    def __init__(self) -> None:
        super().__init__()
        patches, top, middle, bottom = 12, 40, 48, 64
        self.patches = nn.Conv2d(2, patches, (4, 4), (4, 2), (0, 1))
        self.top = nn.Sequential(_layer(patches * BANDS // 4, top, 1), _Residual(top))
        self.middle = nn.Sequential(_layer(top, middle, 4, stride=2), _Residual(middle))
        self.bottom = nn.Sequential(_layer(middle, bottom, 4, stride=2), _Residual(bottom))
        self.overall = nn.Conv2d(bottom, bottom, 1)
        self.context = nn.Sequential(
            *(_Residual(bottom, dilation) for dilation in (2, 4, 8, 1)), nn.Conv2d(bottom, middle, 1)
        )
        self.middle_up = nn.Sequential(_Residual(middle), nn.Conv2d(middle, top, 1))
        self.top_up = _Residual(top)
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
        top = self.top_up(top + _doubled(self.middle_up(middle + _doubled(bottom))))
        return functional.interpolate(self.head(top)[:, :, 0], scale_factor=2, mode="linear")[..., :frames]


def _views(levels: Tensor) -> Tensor:
    """The levels as they are, and without clicks on the scale of their own spread, for faint breathing."""
    padded = functional.pad(levels, (1, 1), mode="replicate")
    steady = torch.minimum(levels, torch.minimum(padded[..., :-2], padded[..., 2:]))
    steady = steady - steady.mean(2, keepdim=True)
    spread = steady.abs().mean((1, 2), keepdim=True) + 0.1
    return torch.stack([levels / 2 - 0.5, steady / spread], 3).permute(0, 3, 1, 2)


def _doubled(x: Tensor) -> Tensor:
    return functional.interpolate(x, scale_factor=(1, 2))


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
