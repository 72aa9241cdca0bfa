"""lung-net: breath phases, crackles, wheezes and interference in each frame of a chest recording."""

from functools import cache
from typing import NamedTuple

import torch
from pydantic import BaseModel, ConfigDict, Field
from torch import Tensor, nn
from torch.nn import functional

from lsdata.errors import InputError
from lsdata.files import StrPath
from lsdata.model_folder import Model, read_model
from lsdata.nets.layers import Residual, fold_normalisation, stretched, time_layer
from lsdata.nets.weights import with_arrays
from lsdata.resources import MODELS

KIND = "lung-net"
# After the three exclusive phase classes (neither, inspiration, expiration) come these, each on its own.
SOUNDS = ("crackle", "wheeze", "voices", "handling")
CRACKLE, WHEEZE, VOICES, HANDLING = range(len(SOUNDS))
EMBEDDING = 64
_PATTERNS, _TRANSIENTS, _LEVELS, _CONTEXT = 24, 24, 16, 80
EVIDENCE = 4 * _PATTERNS + _LEVELS + _TRANSIENTS


class Thresholds(BaseModel):
    """The probabilities from which the detectors report a finding. A model stores its own."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    crackle: float = Field(default=0.2, gt=0, lt=1)
    wheeze: float = Field(default=0.15, gt=0, lt=1)
    voices: float = Field(default=0.96, gt=0, lt=1)
    handling: float = Field(default=0.99, gt=0, lt=1)
    expiration: float = Field(default=0.6, ge=0, lt=1)


class Output(NamedTuple):
    """`phases`, `sounds` (logits) and `embedding` are (batch, channels, frames).

    `ticks` is (batch, 16 * frames): the logit that a crackle peaks there, judged from 0.1 s of sound alone.
    """

    phases: Tensor
    sounds: Tensor
    embedding: Tensor
    ticks: Tensor


def _patch_layer(inputs: int, outputs: int, size: int, stride: tuple[int, int]) -> nn.Sequential:
    convolution = nn.Conv2d(inputs, outputs, size, stride, 1, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs), nn.ReLU(inplace=True))


class Ears(nn.Module):
    """The two views to `EVIDENCE` local features in each frame, and the logit of each tick."""

    def __init__(self) -> None:
        super().__init__()
        self.patterns = nn.Sequential(
            _patch_layer(2, 16, 4, (2, 2)),
            _patch_layer(16, 16, 3, (1, 2)),
            _patch_layer(16, _PATTERNS, 3, (1, 2)),
        )
        self.transients = nn.Sequential(
            time_layer(8, _TRANSIENTS, 8, stride=2), Residual(_TRANSIENTS, 2), Residual(_TRANSIENTS, 5)
        )
        self.ticks = nn.Conv2d(_TRANSIENTS, 2, (1, 3), padding=(0, 1))

    def forward(self, spectrum: Tensor, envelopes: Tensor) -> tuple[Tensor, Tensor]:
        spectrum = spectrum.permute(0, 3, 1, 2)
        # Each quarter of the pitch range keeps its strongest response.
        patterns = functional.max_pool2d(self.patterns(spectrum), (1, 2)).permute(0, 2, 3, 1).flatten(2)
        levels = functional.avg_pool2d(spectrum[:, 1:], (2, 4))[:, 0]
        transients = self.transients(envelopes[:, None].permute(0, 3, 1, 2))
        strongest = functional.max_pool2d(transients, (1, 8))[:, :, 0].transpose(1, 2)
        ticks = self.ticks(transients)[:, :, 0].transpose(1, 2).flatten(1) - 5
        return torch.cat([patterns, levels, strongest], 2), ticks


class Trunk(nn.Module):
    """Evidence shaped (batch, frames, `EVIDENCE`) to the embedding. It sees about four seconds either way."""

    def __init__(self) -> None:
        super().__init__()
        self.entry = time_layer(EVIDENCE, EMBEDDING, 1)
        self.near = nn.Sequential(Residual(EMBEDDING), Residual(EMBEDDING, 2))
        self.down = time_layer(EMBEDDING, _CONTEXT, 4, stride=4)
        self.overall = nn.Conv2d(_CONTEXT, _CONTEXT, 1)
        self.far = nn.Sequential(
            *(Residual(_CONTEXT, dilation) for dilation in (1, 3, 7, 14, 2)),
            nn.Conv2d(_CONTEXT, EMBEDDING, 1),
        )
        self.up = Residual(EMBEDDING, 2)

    def forward(self, evidence: Tensor) -> Tensor:
        near = self.near(self.entry(evidence[:, None].permute(0, 3, 1, 2)))
        far = self.down(near)
        far = self.far(far + self.overall(far.mean(3, keepdim=True)))
        return self.up(near + stretched(far, 4))


class LungNet(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.ears = Ears()
        self.trunk = Trunk()
        self.heads = nn.Conv2d(EMBEDDING, 3 + len(SOUNDS), 1)
        with torch.no_grad():
            self.heads.weight *= 0.2
        self.to(memory_format=torch.channels_last)  # type: ignore[call-overload]

    def forward(self, spectrum: Tensor, envelopes: Tensor) -> Output:
        return self.from_evidence(*self.ears(spectrum, envelopes))

    def from_evidence(self, evidence: Tensor, ticks: Tensor) -> Output:
        embedding = self.trunk(evidence)
        heads = self.heads(embedding)[:, :, 0]
        return Output(heads[:, :3], heads[:, 3:] - 2, embedding[:, :, 0], ticks)


def network_of(model: Model) -> LungNet:
    # The random start is overwritten at once, and must not move the caller's random state.
    with torch.random.fork_rng(devices=[]):
        return with_arrays(LungNet(), model.arrays)


def stored_model(model: Model | StrPath | None) -> Model:
    """A model, the one in a folder, or else the shipped one."""
    if model is None:
        return _shipped()[0]
    stored = model if isinstance(model, Model) else read_model(model, kind=KIND)
    if stored.kind != KIND:
        raise InputError(f"this is a {stored.kind} model. Name a {KIND} model.")
    return stored


def load(model: Model | StrPath | None) -> tuple[Model, LungNet]:
    """`stored_model`, with its network ready to predict."""
    if model is None:
        return _shipped()
    stored = stored_model(model)
    net = network_of(stored)
    fold_normalisation(net)
    return stored, net.to(memory_format=torch.channels_last)  # type: ignore[call-overload]


@cache
def _shipped() -> tuple[Model, LungNet]:
    return load(MODELS / KIND)
