"""Trains the network in torch, and writes it as the arrays that the stacker reads."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from scipy.linalg import block_diag
from torch import Tensor, nn
from torch.nn import functional

from uoms.detectors.arrays import State
from uoms.detectors.families.stacker.network import POOLING_FLOOR

MEMBERS, STEPS = 3, 400

_CELL_UNITS, _HIDDEN_UNITS = 16, 32
_TASKS, _ODD, _NORMAL = 16, 16, 80
_RATE, _DECAY, _DROPOUT = 0.004, 0.05, 0.3
_TEMPERATURE, _LOG_LOSS = 0.3, 0.3


class Examples(NamedTuple):
    """The network's inputs for some rows of one task: first the normal ones, then the anomalies."""

    scores: NDArray[np.float16]
    cells: NDArray[np.float16]
    traits: NDArray[np.float32]
    normal: int
    odds: float
    """How many normal rows the task has for each anomaly."""
    weight: float


class Network(nn.Module):
    def __init__(self, like: Examples) -> None:
        super().__init__()
        scores, cell, traits = like.scores.shape[1], like.cells.shape[2], like.traits.shape[1]
        self.cell = nn.Linear(cell, _CELL_UNITS)
        self.traits, self.attention = (nn.Linear(traits, _CELL_UNITS, False) for _ in range(2))
        self.hidden = nn.Linear(scores + 2 * _CELL_UNITS, _HIDDEN_UNITS)
        self.output, self.linear = nn.Linear(_HIDDEN_UNITS, 1), nn.Linear(scores, 1, False)
        nn.init.zeros_(self.attention.weight)
        nn.init.zeros_(self.linear.weight)

    def forward(self, scores: Tensor, cells: Tensor, traits: Sequence[Tensor]) -> Tensor:
        """Score several tasks. `cells` holds all their columns, each with its task's rows."""
        # A whole task loses a base score at once, since it is the tasks that are few.
        scores = scores * functional.dropout(
            torch.ones_like(scores[:, :1]), _DROPOUT, self.training
        )
        task = torch.repeat_interleave(torch.tensor([len(each) for each in traits]))
        members, columns = functional.one_hot(task).T.float(), torch.cat(list(traits))
        each = torch.relu(self.cell(cells) + self.traits(columns)[:, None])
        attention = self.attention(columns).exp()
        attention = 2 * attention / (members @ attention)[task]
        weighted, squares = (
            torch.tensordot(members, part, 1) for part in (each * attention[:, None], each * each)
        )
        pooled = torch.cat([scores, weighted, (squares + POOLING_FLOOR).sqrt() / 2], dim=2)
        hidden = torch.relu(self.hidden(pooled))
        return torch.squeeze(self.output(hidden) + self.linear(scores), 2)


def _loss(network: Network, batch: Sequence[Examples], rng: np.random.Generator) -> Tensor:
    """Add a little log loss to minus a smoothed average precision (Brown et al., 2020)."""
    drawn = [
        np.append(rng.integers(e.normal, len(e.scores), _ODD), rng.integers(0, e.normal, _NORMAL))
        for e in batch
    ]
    pairs = list(zip(batch, drawn, strict=True))
    found = network(
        torch.from_numpy(np.stack([each.scores[rows] for each, rows in pairs])).float(),
        torch.from_numpy(np.vstack([e.cells[rows].swapaxes(0, 1) for e, rows in pairs])).float(),
        [torch.from_numpy(each.traits) for each in batch],
    )
    odd, normal = found[:, :_ODD], found[:, _ODD:]
    above = torch.sigmoid((found[:, None] - odd[..., None]) / _TEMPERATURE)
    stands_for = torch.tensor([[each.odds * _ODD / _NORMAL] for each in batch]).float()
    hits, misses = above[..., :_ODD].sum(2) + 0.5, above[..., _ODD:].sum(2) * stands_for
    log_loss = (functional.softplus(-odd).mean() + functional.softplus(normal).mean()) / 2
    return _LOG_LOSS * log_loss - (hits / (hits + misses)).mean()


def _train_one(tasks: Sequence[Examples], seed: int, steps: int) -> Network:
    torch.manual_seed(seed)
    rng, network = np.random.default_rng(seed), Network(tasks[0])
    optimiser = torch.optim.AdamW(network.parameters(), _RATE, weight_decay=_DECAY, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, _RATE, total_steps=steps, pct_start=0.1, cycle_momentum=False
    )
    weights = np.array([each.weight for each in tasks])
    for chosen in rng.choice(len(tasks), (steps, _TASKS), p=weights / weights.sum()):
        optimiser.zero_grad()
        torch.autograd.backward(_loss(network, [tasks[i] for i in chosen], rng))
        optimiser.step()
        schedule.step()
    return network.eval()


def merge(networks: Sequence[Network]) -> State:
    """Write the mean of the networks, less a constant, as one wider network."""

    def each(name: str) -> list[NDArray[np.float32]]:
        return [network.state_dict()[name].numpy().T for network in networks]

    scores = networks[0].linear.in_features
    hidden = [np.split(own, [scores, scores + _CELL_UNITS]) for own in each("hidden.weight")]
    of_scores, weighted, length = zip(*hidden, strict=True)
    merged: State = {n: np.hstack(each(f"{n}.weight")) for n in ("cell", "traits", "attention")}
    merged |= {f"{name}_bias": np.hstack(each(f"{name}.bias")) for name in ("cell", "hidden")}
    merged["hidden"] = np.vstack([np.hstack(of_scores), block_diag(*weighted), block_diag(*length)])
    merged["output"] = np.vstack(each("output.weight"))[:, 0] / len(networks)
    merged["linear"] = np.mean(each("linear.weight"), axis=0)[:, 0]
    return {name: np.ascontiguousarray(array, np.float32) for name, array in merged.items()}


def train(tasks: Sequence[Examples], steps: int = STEPS) -> State:
    return merge([_train_one(tasks, seed, steps) for seed in range(MEMBERS)])
