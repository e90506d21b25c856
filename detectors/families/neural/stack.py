"""Several networks of one design as one, whose weights have a leading axis of members.

Against training them one by one, that nearly halves the wait for a bagged autoencoder; see
docs/explanation/speed.md.
"""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from uoms.detectors.families.neural.training import TrainableNetwork

_GATES: dict[type[nn.Module], int] = {nn.LSTM: 4, nn.GRU: 3}


def _by_gate(network: TrainableNetwork) -> list[tuple[Tensor, int]]:
    """List each tensor with the number of blocks on its first axis, which are padded apart."""
    return [
        (tensor, _GATES.get(type(module), 1))
        for module in network.modules()
        for tensor in (*module.parameters(recurse=False), *module.buffers(recurse=False))
    ]


class Stack:
    """Holds all members' weights in the first network until `unstack`. One alone is not changed."""

    def __init__(self, networks: Sequence[TrainableNetwork]) -> None:
        self.network, self._lone = networks[0], len(networks) == 1
        self._tensors = list(map(_by_gate, networks))
        self._shapes = [
            [torch.unflatten(tensor, 0, (gates, -1)).shape for tensor, gates in own]
            for own in self._tensors
        ]
        self._saved: dict[int, list[Tensor]] = {}
        if self._lone:
            return
        for place, (tensor, _) in enumerate(self._tensors[0]):
            shapes = [own[place] for own in self._shapes]
            stacked = tensor.data.new_zeros(len(shapes), *map(max, zip(*shapes, strict=True)))
            for slot, (own, shape) in enumerate(zip(self._tensors, shapes, strict=True)):
                stacked[slot][tuple(map(slice, shape))] = own[place][0].data.view(shape)
            tensor.data = stacked.flatten(1, 2)

    def keep(self, slots: list[int]) -> None:
        for tensor, _ in self._tensors[0]:
            tensor.data = tensor.data[slots]

    def is_saved(self, member: int) -> bool:
        return member in self._saved

    def save(self, slot: int, member: int) -> None:
        self._saved[member] = [
            torch.unflatten(tensor.data if self._lone else tensor.data[slot], 0, (gates, -1))[
                tuple(map(slice, shape))
            ]
            .flatten(0, 1)
            .clone(memory_format=torch.contiguous_format)
            for (tensor, gates), shape in zip(self._tensors[0], self._shapes[member], strict=True)
        ]

    def unstack(self) -> None:
        """Give each network the weights that were last saved for it."""
        for member, own in enumerate(self._tensors):
            for (tensor, _), saved in zip(own, self._saved[member], strict=True):
                tensor.data = saved
