"""crackle-net: a small 1-D U-Net that separates, places and measures crackles."""

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
import torch
from scipy.fft import next_fast_len
from torch import Tensor, nn
from torch.nn import functional

from lsdata.errors import InputError
from lsdata.files import StrPath
from lsdata.model_folder import Model, read_model
from lsdata.nets.layers import Residual, bucket_lengths, fold_normalisation, stretched, time_layer
from lsdata.nets.weights import with_arrays
from lsdata.nets.width_net import WidthNet, close_looks
from lsdata.resources import MODELS

KIND = "crackle-net"
RATE_HZ = 4000
FRAME = 8  # samples
# Input lengths are multiples of the coarsest level's stride.
STRIDE = 64
BAND_EDGES_HZ = (45, 120, 240, 480, 900, 1750)
_BANDS = len(BAND_EDGES_HZ) - 1
_BOOST = (0.5, 0.5, 1.0, 1.5, 1.5)
_PAD = 256


class Output(NamedTuple):
    """`waveform` is (batch, samples), and `level` its local scale. The others are per 2 ms frame.

    `logit` says that a crackle's centre of energy is near. `shape` is (batch, 3, frames): the time
    from the frame back to that crackle's onset in units of 5 ms, log IDW, and log(2CD / 6 ms).
    """

    waveform: Tensor
    level: Tensor
    logit: Tensor
    shape: Tensor


class CrackleNet(nn.Module):
    """Each band is scaled by its own local level, so gain and the stethoscope's response drop out.

    The trunk sees only the magnitudes of linear filters, and the waveform is a set of linear filters
    under the trunk's gains. Turning the input over therefore turns the waveform over and changes
    nothing else.
    """

    def __init__(self) -> None:
        super().__init__()
        width, deep, filters = 40, 56, 24
        self.listen = nn.Conv2d(_BANDS * FRAME, width, (1, 3), padding=(0, 1), bias=False)
        self.analyse = nn.Conv2d(_BANDS * FRAME, filters, (1, 5), padding=(0, 2), bias=False)
        self.top = nn.Sequential(time_layer(width + filters + _BANDS, width, 1), Residual(width))
        self.middle = nn.Sequential(time_layer(width, width, 4, stride=2), Residual(width, 2))
        self.bottom = nn.Sequential(
            time_layer(width, deep, 4, stride=4),
            *(Residual(deep, dilation) for dilation in (1, 3, 9)),
            nn.Conv2d(deep, width, 1),
        )
        self.middle_up = Residual(width)
        self.top_up = nn.Sequential(Residual(width), Residual(width, 2))
        self.heads = nn.Conv2d(width, 4 + filters, 1)
        self.synthesise = nn.Conv2d(filters, FRAME, (1, 7), padding=(0, 3), bias=False)
        with torch.no_grad():
            self.heads.weight *= 0.2
            # Start as a gain on each sample of three groups of bands. From a random start the
            # waveform is a product of three small factors, and training leaves it at zero.
            self.analyse.weight *= 0.3
            self.synthesise.weight *= 0.1
            for band, group in enumerate((0, 0, 1, 2, 2)):
                rows, columns = (
                    slice(group * FRAME, (group + 1) * FRAME),
                    slice(band * FRAME, (band + 1) * FRAME),
                )
                self.analyse.weight[rows, columns, 0, 2] += 0.5 * torch.eye(FRAME) / _BOOST[band]
            self.synthesise.weight[:, :, 0, 3] += 0.5 * torch.eye(FRAME).repeat(1, 3)
        self.widths = WidthNet()
        self.to(memory_format=torch.channels_last)  # type: ignore[call-overload]

    def forward(self, y: Tensor) -> Output:
        with torch.no_grad():
            whitened, scaled, balance, level = _bands(y)
        parts = self.analyse(scaled)
        magnitudes = torch.cat([self.listen(whitened), parts], 1).abs()
        top = self.top(torch.cat([torch.log1p(2 * magnitudes), balance], 1))
        middle = self.middle(top)
        middle = self.middle_up(middle + stretched(self.bottom(middle), 4))
        heads = self.heads(self.top_up(top + stretched(middle, 2)))
        waveform = self.synthesise(heads[:, 4:] * parts)[:, :, 0].transpose(1, 2).flatten(1) * level
        return Output(waveform, level, heads[:, 0, 0] - 4, heads[:, 1:4, 0])


@lru_cache(maxsize=64)
def _band_responses(length: int) -> Tensor:
    """Smooth crossovers that sum to one between the outer edges."""
    frequencies = np.fft.rfftfreq(length, 1 / RATE_HZ)
    eighths = np.square(np.square(np.square(frequencies)))
    above = [1 - 1 / (1 + eighths / float(edge) ** 8) for edge in BAND_EDGES_HZ[:-1]]
    above.append(1 - 1 / (1 + (frequencies / BAND_EDGES_HZ[-1]) ** 60))
    return torch.tensor(-np.diff(above, axis=0), dtype=torch.float32)


def _bands(y: Tensor) -> tuple[Tensor, Tensor, Tensor, Tensor]:
    """Bands over their own level, bands over the common level, log ratios per frame, and that level."""
    length = y.shape[1]
    # A point reflection that fades out adds no click at the ends.
    fade = torch.hann_window(2 * _PAD, device=y.device)
    before = (2 * y[:, :1] - y[:, 1 : _PAD + 1].flip(1)) * fade[:_PAD]
    after = (2 * y[:, -1:] - y[:, -_PAD - 1 : -1].flip(1)) * fade[_PAD:]
    size = next_fast_len(length + 2 * _PAD, real=True)
    spectrum = torch.fft.rfft(torch.cat([before, y, after], 1), size)
    bands = torch.fft.irfft(spectrum[:, None] * _band_responses(size).to(y.device), size)
    bands = bands[..., _PAD : _PAD + length]
    own = bands.abs().reshape(len(y), _BANDS, -1, STRIDE).mean(3)
    for _ in range(2):
        own = functional.avg_pool1d(own, 13, 1, 6, count_include_pad=False)
    common = own.square().sum(1, keepdim=True).sqrt() + 1e-5
    own = own + 0.003 * common
    levels = functional.interpolate(torch.cat([own, common], 1), length // FRAME, mode="linear")
    own, common = levels[:, :_BANDS, :, None], levels[:, _BANDS:, :, None]
    framed = bands.reshape(len(y), _BANDS, -1, FRAME)
    boost = torch.tensor(_BOOST, device=y.device)[:, None, None]
    return (
        _as_channels(framed / own),
        _as_channels(framed * (boost / common)),
        _as_channels(torch.log(own / common) / 3),
        common[:, 0].expand(-1, -1, FRAME).flatten(1),
    )


def _as_channels(framed: Tensor) -> Tensor:
    """(batch, bands, frames, samples) to (batch, bands * samples, 1, frames), stored with channels last."""
    return framed.transpose(1, 2).contiguous().flatten(2)[:, None].permute(0, 3, 1, 2)


def network_of(model: Model) -> CrackleNet:
    # The random start is overwritten at once, and must not move the caller's random state.
    with torch.random.fork_rng(devices=[]):
        return with_arrays(CrackleNet(), model.arrays)


def load(model: Model | StrPath | None) -> tuple[Model, CrackleNet]:
    """A model or its folder, or the shipped one, with its network ready to predict."""
    if model is None:
        return _shipped()
    stored = model if isinstance(model, Model) else read_model(model, kind=KIND)
    if stored.kind != KIND:
        raise InputError(f"this is a {stored.kind} model. Pass a {KIND} model.")
    net = network_of(stored)
    fold_normalisation(net)
    bucket_lengths(net, but=net.widths)
    return stored, net.to(memory_format=torch.channels_last)  # type: ignore[call-overload]


@cache
def _shipped() -> tuple[Model, CrackleNet]:
    return load(MODELS / KIND)


def run_network(net: CrackleNet, y: np.ndarray) -> Output:
    """The output for one signal at `RATE_HZ`, of any length and about unit RMS, without the batch axis."""
    length = max(-(-len(y) // STRIDE) * STRIDE, 8 * STRIDE)
    padded = (
        np.pad(y, (0, length - len(y)), "reflect", reflect_type="odd") if len(y) > 1 else np.zeros(length)
    )
    frames = -(-len(y) // FRAME)
    with torch.inference_mode():
        out = net(torch.tensor(padded[None], dtype=torch.float32))
    return Output(
        out.waveform[0, : len(y)], out.level[0, : len(y)], out.logit[0, :frames], out.shape[0, :, :frames]
    )


def peak_frames(logit: np.ndarray, floor: float) -> np.ndarray:
    """Frames that top `floor` and their neighbours within 4 ms."""
    # It takes a second to import, which the separator and the default counter can do without.
    from scipy.signal import find_peaks

    return find_peaks(logit, height=floor, distance=3)[0]


def looks_at(y: np.ndarray, output: Output, frames: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """`close_looks` at the crackles that peak in these frames of one signal's output."""
    shapes = output.shape.cpu().numpy()[:, frames].T
    return close_looks(y, output.waveform.cpu().numpy(), frames * FRAME + FRAME // 2, shapes)
