"""Trains networks by their `TrainingParams`: one alone, or several alike as one."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from uoms.detectors.arrays import Indices
from uoms.detectors.base.detector import FitContext, NetworkWeights
from uoms.detectors.families.neural.optimiser import Optimiser
from uoms.detectors.families.neural.settings import TrainingParams
from uoms.detectors.families.neural.stack import Stack
from uoms.detectors.families.neural.training import TrainableNetwork, Trainer

_PLATEAU_EPOCHS = 5
_PLATEAU_FACTOR = 0.1
_VALIDATION_SAMPLE = 2048
_VALIDATED_AT_ONCE = 256
_STACKED_CELLS = 1 << 24
"""The most cells in a stack's batch or rows. Larger stacks gain nothing, and take memory."""


@dataclass(frozen=True)
class TrainingJob:
    """A network, and the windows that it learns from. A row is a window of length 1."""

    network: TrainableNetwork
    trainer: Trainer
    params: TrainingParams
    rows: Tensor
    ends: Indices
    """The last row of each window. They are in time order when training by epochs."""
    length: int
    order_seed: int

    @property
    def stack_key(self) -> Hashable:
        """Jobs with equal keys can train as one stack."""
        shape = self.network.stacks_with
        return id(self) if shape is None else (shape, self.params, self.length, self.ends.tobytes())

    def run(self, fitting: FitContext) -> NetworkWeights:
        weights = fitting.training_hook(self) if fitting.training_hook else train_jobs([self])[0]
        fitting.notes += weights.notes
        return weights


def train_jobs(jobs: Sequence[TrainingJob]) -> list[NetworkWeights]:
    kinds: dict[Hashable, list[int]] = {}
    for index, job in enumerate(jobs):
        kinds.setdefault(job.stack_key, []).append(index)
    notes: dict[int, list[str]] = {}
    for alike in kinds.values():
        first = jobs[alike[0]]
        batch = min(first.params.batch, len(first.ends)) * first.length * first.network.breadth
        size = max(1, _STACKED_CELLS // max(batch, first.rows.numel()))
        for start in range(0, len(alike), size):
            some = alike[start : start + size]
            notes |= zip(some, _StackedTraining([jobs[i] for i in some]).run(), strict=True)
    return [NetworkWeights(each.network.arrays("network"), notes[i]) for i, each in enumerate(jobs)]


@dataclass
class _MemberProgress:
    index: int
    best: float = math.inf
    epochs_without_gain: int = 0
    learning_rate_scale: float = 1.0


class _StackedTraining:
    """Trains jobs with one `stack_key` as one stack.

    Members share the order of the batches. Each has its own rate, and stops on its own.
    """

    def __init__(self, jobs: Sequence[TrainingJob]) -> None:
        first = self._first = jobs[0]
        self._params, self._stack = first.params, Stack([each.network for each in jobs])
        self._active = [_MemberProgress(index) for index in range(len(jobs))]
        self._rows, self._weights = first.rows, first.rows.new_ones(())
        if len(jobs) > 1:
            # A narrower member gets columns of zeros, which its weights of zero rebuild exactly.
            widths = [each.rows.shape[1] for each in jobs]
            padded = [functional.pad(e.rows, (0, max(widths) - e.rows.shape[1])) for e in jobs]
            self._rows = torch.stack(padded)
            self._weights = first.trainer.tensor(max(widths) / np.array(widths))
        params = first.params
        self._optimiser = Optimiser(
            self._stack.network, params.learning_rate, params.optimiser, params.weight_decay
        )

    def run(self) -> list[list[str]]:
        """Train each network in place, and return its notes."""
        first, params = self._first, self._params
        notes: list[list[str]] = [[] for _ in self._active]
        if params.epochs is None:
            for ends in first.trainer.batches(torch.from_numpy(first.ends), params.batch):
                self._train_batch(ends)
        elif (epoch := self._run_epochs(params.epochs)) is not None:
            for member in self._active:
                notes[member.index] = [
                    f"stopped in epoch {epoch + 1} of {params.epochs}, after {params.steps:,} steps"
                ]
        self._save([True] * len(self._active), last=True)
        self._stack.unstack()
        return notes

    def _run_epochs(self, epochs: int) -> int | None:
        """Train by epochs, and return the epoch in which `steps` ran out, if they did."""
        params, ends = self._params, torch.from_numpy(self._first.ends)
        kept = len(ends) - max(int(len(ends) * params.validation), params.validation > 0)
        training, tail = ends[:kept], ends[kept:]
        tail = tail[:: max(1, math.ceil(len(tail) / _VALIDATION_SAMPLE))]
        rng, left = np.random.default_rng(self._first.order_seed), params.steps or math.inf
        for epoch in range(epochs):
            cosine = (1 + math.cos(math.pi * epoch / epochs)) / 2
            share = cosine if params.scheduler == "cosine" else 1.0
            self._optimiser.set_learning_rate_scales(
                [share * member.learning_rate_scale for member in self._active]
            )
            order = training[rng.permutation(kept)] if params.shuffle else training
            batches = torch.split(order, params.batch)
            for batch in batches[: int(min(left, len(batches)))]:
                self._train_batch(batch)
            left -= len(batches)
            if len(tail):
                self._end_epoch(self._validate(tail))
            if not self._active:
                break
            if left < 0 or (left == 0 and epoch < epochs - 1):
                return epoch
        return None

    def _train_batch(self, ends: Tensor) -> None:
        self._optimiser.minimise(self._losses(ends).sum())

    def _losses(self, ends: Tensor) -> Tensor:
        windows = self._rows[..., ends[:, None] + torch.arange(1 - self._first.length, 1), :]
        errors, penalty = self._stack.network.errors_and_penalty(windows, self._first.trainer)
        errors = errors.square() if self._params.loss == "mse" else errors.abs()
        return errors.flatten(self._weights.ndim).mean(-1) * self._weights + penalty

    @torch.no_grad()
    def _validate(self, tail: Tensor) -> list[float]:
        self._stack.network.eval()
        parts = [self._losses(part) * len(part) for part in torch.split(tail, _VALIDATED_AT_ONCE)]
        self._stack.network.train()
        return (torch.stack(parts).sum(0) / len(tail)).reshape(-1).cpu().tolist()

    def _end_epoch(self, losses: list[float]) -> None:
        params = self._params
        for member, loss in zip(self._active, losses, strict=True):
            member.epochs_without_gain = 0 if loss < member.best else member.epochs_without_gain + 1
            member.best = min(member.best, loss)
            if params.scheduler == "plateau" and member.epochs_without_gain >= _PLATEAU_EPOCHS:
                member.learning_rate_scale = _PLATEAU_FACTOR
        if params.restore_best:
            self._save([member.epochs_without_gain == 0 for member in self._active], last=False)
        done = [member.epochs_without_gain == params.patience for member in self._active]
        if not any(done):
            return
        self._save(done, last=True)
        slots = [slot for slot, stopped in enumerate(done) if not stopped]
        self._active = [self._active[slot] for slot in slots]
        if slots:
            self._rows, self._weights = self._rows[slots], self._weights[slots]
            self._stack.keep(slots)
            self._optimiser.keep(slots)

    def _save(self, which: list[bool], *, last: bool) -> None:
        """Save the chosen members' weights. The `last` ones never replace saved best ones."""
        for slot, (member, wanted) in enumerate(zip(self._active, which, strict=True)):
            if wanted and not (last and self._stack.is_saved(member.index)):
                self._stack.save(slot, member.index)
