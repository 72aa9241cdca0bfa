"""A user's torch module, with what lsdata's loop must know to train it."""

import copy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass

import torch
from torch import Tensor, nn

from lsdata.augment import Augment
from lsdata.errors import InputError
from lsdata.training.windows import InputName, augmentations


@dataclass(frozen=True)
class TorchModel:
    """A torch module as an arm of `compare` or `curve`, or a recipe of `train`, trained by lsdata's loop.

    A bare module may be passed in its place, and gets these defaults.

    Parameters
    ----------
    module : torch.nn.Module, or callable
        It maps a batch to a logit for each class; with two classes, one logit will do. Every fit starts
        from a copy of it. If it takes one channel and the front end gives several, each gets its own copy
        and their logits are added. A function or class `build(channels, classes)` is called for every fit
        instead, under that fit's seed.
    input : {"log-mel", "waveform"}, default "log-mel"
        Batches are shaped (batch, channels, 40 bands, a frame every 16 ms), or (batch, channels, samples
        at 8,000 Hz). Each channel is brought to zero mean and unit spread over the training events.
    duration_s : float, default 2.0
        The length of a window, in seconds. Training draws random windows, and a prediction is the mean of
        the logits of those that cover the event. A shorter event is repeated.
    augment : callable or list of callables, default None
        Each is `function(x, rng) -> x`, as in `lsdata.augment`.
    training : mapping, default None
        Any of `epochs` (20), `steps_per_epoch` (100 at most), `batch_size` (32), `learning_rate` (0.003),
        `weight_decay` (0.01) and `patience` (10).
    """

    module: nn.Module | Callable[[int, int], nn.Module]
    _: KW_ONLY
    input: InputName = "log-mel"
    duration_s: float = 2.0
    augment: Augment | Sequence[Augment] | None = None
    training: Mapping[str, float] | None = None

    def __post_init__(self) -> None:
        if not callable(self.module):
            raise InputError(
                f"{self.module!r:.80} is no torch module. Give one, or a function that builds one."
            )
        augmentations(self.augment)


def new_network(own: TorchModel, shape: Sequence[int], classes: int) -> "Network":
    """A new network for windows of this shape, tried once, which also sizes any lazy layers."""
    channels = shape[0]
    failures = []
    for copies in dict.fromkeys([1, channels]):
        net = Network([_new_module(own, channels // copies, classes) for _ in range(copies)], shape)
        try:
            with torch.no_grad():
                logits = net.eval()(torch.zeros(2, *shape))
        except (RuntimeError, ValueError, IndexError) as error:
            failures.append(str(error).partition("\n")[0].rstrip("."))
            continue
        if logits.ndim != 2 or len(logits) != 2 or logits.shape[1] < classes:
            raise InputError(
                f"the module gives the shape {tuple(logits.shape)} for a batch of 2. "
                f"Return a logit for each of the {classes} classes."
            )
        if not any(parameter.requires_grad for parameter in net.parameters()):
            raise InputError("the module has no weights to train. Add a layer, or unfreeze one.")
        return net
    raise InputError(
        f"the module cannot take batches shaped {('batch', *shape)} ({failures[0]}). "
        "Set what it takes with lsdata.TorchModel(module, input=..., duration_s=...)."
    )


def _new_module(own: TorchModel, channels: int, classes: int) -> nn.Module:
    if isinstance(own.module, nn.Module):
        return copy.deepcopy(own.module).cpu()
    if not isinstance(built := own.module(channels, classes), nn.Module):
        raise InputError(f"the function built {built!r:.80}. Return a torch module.")
    return built


class Network(nn.Module):
    """One module for all channels or one for each, behind the training events' scale."""

    def __init__(self, modules: Sequence[nn.Module], shape: Sequence[int]) -> None:
        super().__init__()
        self.own = nn.ModuleList(modules)
        by_channel = (shape[0],) + (1,) * (len(shape) - 1)
        self.register_buffer("centre", torch.zeros(by_channel))
        self.register_buffer("spread", torch.ones(by_channel))

    def forward(self, windows: Tensor) -> Tensor:
        parts = ((windows - self.get_buffer("centre")) / self.get_buffer("spread")).chunk(len(self.own), 1)
        outputs = [module(part.contiguous()) for module, part in zip(self.own, parts, strict=True)]
        # transformers' classifiers return their logits in a record.
        logits = torch.stack([getattr(output, "logits", output) for output in outputs]).sum(0)
        if logits.ndim == 1 or logits.shape[1:] == (1,):
            return nn.functional.pad(logits.reshape(-1, 1), (1, 0))
        return logits
