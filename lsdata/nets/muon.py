"""Muon (Jordan et al., 2024), which takes a small CNN as far as AdamW does in far fewer steps.

torch's own takes no convolutions, and works in bfloat16, which most processors only emulate.
"""

from collections.abc import Iterable
from typing import Any

import torch
from torch import Tensor

_MOMENTUM = 0.9
_SQUARES = 0.99


class Muon(torch.optim.Optimizer):
    """Convolutions step along their orthogonalised momentum, and other weights as in AdamW.

    Both sorts of step are about as large as AdamW's, so a learning rate means the same.
    """

    def __init__(self, parameters: Iterable[Tensor], *, weight_decay: float) -> None:
        super().__init__(parameters, {"lr": 0.0, "weight_decay": weight_decay})

    @torch.no_grad()
    def step(self, closure: Any = None) -> Any:
        for group in self.param_groups:
            for weights in group["params"]:
                if weights.grad is not None:
                    direction = _direction(weights.grad, self.state[weights])
                    weights.mul_(1 - group["lr"] * group["weight_decay"]).sub_(direction, alpha=group["lr"])


def orthogonalised(matrix: Tensor) -> Tensor:
    """The same singular vectors with singular values near one, by five Newton-Schulz steps."""
    if matrix.shape[0] > matrix.shape[1]:
        return orthogonalised(matrix.T).T
    x = matrix / (matrix.norm() + 1e-12)
    for _ in range(5):
        gram = x @ x.T
        x = 3.4445 * x + (2.0315 * gram @ gram - 4.775 * gram) @ x
    return x


def _direction(gradient: Tensor, state: dict[str, Tensor]) -> Tensor:
    if not state:
        state.update(step=torch.zeros(()), mean=torch.zeros_like(gradient), square=torch.zeros_like(gradient))
    step = float(state["step"].add_(1))
    mean = state["mean"].lerp_(gradient, 1 - _MOMENTUM)
    if gradient.ndim > 2:
        matrix = gradient.lerp(mean, _MOMENTUM).flatten(1)
        return orthogonalised(matrix).reshape(gradient.shape) * (0.2 * max(matrix.shape) ** 0.5)
    square = state["square"].lerp_(gradient.square(), 1 - _SQUARES)
    return mean / (1 - _MOMENTUM**step) / ((square / (1 - _SQUARES**step)).sqrt() + 1e-8)
