"""Proposes each user's share of the slots without running the scheme, and learns from each run.

lib/kernels/planning/slot_sharing.h states the model. What it learns belongs to layers and not to
users, so it holds for any demands, and as users come and go.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ... import _kernels
from ...arrays import Integer, Real
from .demands import Demands
from .menu import MOST_BITS, rate_menu

FORGETTING = 0.01  # a call, so that a layer that once proved costly is tried again
FAILED_LAYER = 10.0  # the factor on the loss of a layer that the scheme could not fill


class Stacking(NamedTuple):
    """How a scheme stacks users on a subcarrier of these antennas."""

    whole_users: bool
    cancels: bool
    n_rx: int
    n_tx: int

    @property
    def stream_counts(self) -> range:
        """That a user may have in a layer."""
        return range(1, min(self.n_rx, self.n_tx) + 1 if self.whole_users else 2)


class Shares(NamedTuple):
    """A proposal. The level, power and load are the model's."""

    streams: int
    level: float
    power: float
    load_alone: float
    depth: int  # the layers in use; 0 if the users do not fit
    order: Integer  # of the users that ask for bits, the costliest first
    layers: Integer  # in which each of those starts
    blocks: Integer  # this and the rest are by user
    alone: Real
    snr: Real


@dataclass(frozen=True)
class Model:
    stacking: Stacking
    factors: Real  # (stream counts, 2, layers): the losses, and the peaks
    level: float = math.inf  # this and the next are where the last search ended
    power: float = 0.0

    @classmethod
    def fresh(cls, stacking: Stacking) -> "Model":
        return cls(stacking, _as_for_rich_channels(stacking))

    @property
    def n_layers(self) -> int:
        return int(self.factors.shape[2])

    def propose(
        self, costs: list[Real], width: float, demands: Demands, deepest: int
    ) -> list[Shares]:
        """For each stream count with its `costs`, in at most `deepest` layers; the best first."""
        whole_users, cancels, _, _ = self.stacking
        offers = [
            Shares(
                streams,
                *_kernels.share_slots(
                    own,
                    width,
                    streams,
                    whole_users,
                    cancels,
                    factors[:, :deepest],
                    rate_menu(),
                    demands,
                    self.level,
                    self.power,
                ),
            )
            for streams, own, factors in zip(
                self.stacking.stream_counts, costs, self.factors, strict=True
            )
        ]
        return sorted(offers, key=lambda each: (each.depth == 0, -each.level, each.power))

    def alike(
        self,
        streams: int,
        order: Integer,
        n_blocks: int,
        width: float,
        bits: Real,
        demands: Demands,
    ) -> Shares:
        """The even shares of whole users that `allocate` makes, priced for these `bits`."""
        groups = np.array_split(order, min(self.n_layers, len(order)))
        layers = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
        share = n_blocks // len(groups[0])
        blocks, snr = np.zeros(len(bits), np.int64), np.zeros(len(bits))
        blocks[order] = share
        in_a_slot = np.minimum(bits / (max(share, 1) * width * streams), MOST_BITS)
        for user, layer in zip(order.tolist(), layers.tolist(), strict=True):
            snr[user] = rate_menu().snr(in_a_slot[user], self.stacking.cancels and layer > 0)
        depth, unknown = len(groups) if share else 0, np.zeros(len(bits))
        return Shares(
            streams, 0, 0, 0, depth, order, layers, blocks, unknown, snr * demands.margins
        )

    def learn(
        self, shares: Shares, slots: _kernels.CostedSlots, demands: Demands, pace: float
    ) -> "Model":
        """From the `slots` that `shares` got. A `pace` of 1 forgets all before."""
        streams, last = shares.streams, shares.depth - 1
        counts, means, load = _kernels.layer_losses(
            slots,
            streams,
            self.stacking.cancels,
            self.n_layers,
            shares.alone,
            shares.snr * demands.error_variance,
        )
        factors = self.factors * (_as_for_rich_channels(self.stacking) / self.factors) ** FORGETTING
        losses, peaks = factors[streams - 1].tolist()
        for layer, (count, mean) in enumerate(zip(counts, means, strict=True)):
            evidence = min(count / (slots.n_subcarriers * streams), 1)
            losses[layer] *= (mean / losses[layer]) ** (pace * evidence)
        if shares.load_alone > 0:
            peaks[last] *= (load / shares.load_alone / peaks[last]) ** pace
        factors[streams - 1] = losses, peaks
        return Model(self.stacking, factors, shares.level, shares.power)

    def after_failing(self, shares: Shares) -> "Model":
        factors = self.factors.copy()
        factors[shares.streams - 1, :, shares.depth - 1 :] *= FAILED_LAYER
        return replace(self, factors=factors)


@lru_cache(maxsize=16)
def _as_for_rich_channels(stacking: Stacking) -> Real:
    """Losses and peaks for independent Rayleigh coefficients, roughly."""
    whole_users, cancels, n_rx, n_tx = stacking
    free = np.arange(n_tx, 0, -n_rx if whole_users else -1)  # directions, in each layer
    free = free[: max(1, n_tx // n_rx)] if whole_users else free
    factors = []
    for streams in stacking.stream_counts:
        rows, columns = n_rx - streams + 1, free - streams + 1
        gains = rows * columns * ((rows + columns) / (rows * columns + 1)) ** (2 / 3)  # top mode's
        losses = gains[0] / gains
        factors.append(
            [losses, losses.cumsum() / np.arange(1, len(free) + 1) if cancels else losses]
        )
    return np.array(factors)
