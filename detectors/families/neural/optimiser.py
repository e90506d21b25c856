"""Adam, SGD and RMSprop, for one network or a stack. Imported only by processes that train."""

import torch
from torch import Tensor, nn
from torch.optim.adam import adam

from uoms.detectors.families.neural.settings import OptimiserName

_RMSPROP_ALPHA = 0.9


class Optimiser:
    """Updates weights as torch's optimiser classes do, without the compiler that those import.

    That saves about a sixth of a selection's wait; see docs/explanation/speed.md.
    """

    def __init__(self, network: nn.Module, rate: float, kind: OptimiserName, decay: float) -> None:
        self._parameters: list[Tensor] = list(network.parameters())
        self._means = [torch.zeros_like(p) for p in self._parameters]
        self._squares = [torch.zeros_like(p) for p in self._parameters]
        self._steps = [torch.zeros((), device=p.device) for p in self._parameters]
        self._rate, self._kind, self._decay = rate, kind, decay
        self._scales = [1.0]

    def set_learning_rate_scales(self, scales: list[float]) -> None:
        """Set the share of the learning rate that each member of a stack moves at."""
        self._scales = scales

    def keep(self, slots: list[int]) -> None:
        """Drop the state of all members of a stack but those in `slots`."""
        self._means = [each[slots] for each in self._means]
        self._squares = [each[slots] for each in self._squares]

    def minimise(self, loss: Tensor) -> None:
        self._step([each.contiguous() for each in torch.autograd.grad(loss, self._parameters)])

    @torch.no_grad()
    def _step(self, gradients: list[Tensor]) -> None:
        if len(set(self._scales)) == 1:
            self._update(gradients, self._rate * self._scales[0])
            return
        before = [each.clone() for each in self._parameters]
        self._update(gradients, self._rate)
        for now, old in zip(self._parameters, before, strict=True):
            now.lerp_(old, 1 - now.new_tensor(self._scales).view(-1, *[1] * (now.ndim - 1)))

    def _update(self, gradients: list[Tensor], rate: float) -> None:
        if self._kind != "adam":
            for now, plain, squares in zip(self._parameters, gradients, self._squares, strict=True):
                gradient = plain.add(now, alpha=self._decay)
                if self._kind == "rmsprop":
                    squares.lerp_(gradient.square(), 1 - _RMSPROP_ALPHA)
                    gradient /= squares.sqrt() + 1e-7
                now.sub_(gradient, alpha=rate)
        else:
            adam(
                self._parameters,
                gradients,
                self._means,
                self._squares,
                [],
                self._steps,
                fused=True,
                amsgrad=False,
                beta1=0.9,
                beta2=0.999,
                lr=rate,
                weight_decay=self._decay,
                eps=1e-8,
                maximize=False,
            )
