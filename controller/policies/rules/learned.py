"""A storage rule that scores each place with a small neural network."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from controller.policies.choices import StorageChoice

Layer = tuple[NDArray[np.float32], NDArray[np.float32]]
"""Weights, with a row for each input, and biases."""


@dataclass(frozen=True, slots=True, eq=False)
class Network:
    layers: Sequence[Layer]
    data_file: str = ""

    def __call__(self, trip: StorageChoice) -> int:
        """The free place that a trained network scores highest."""
        return trip.cheapest(-self.scores(trip.features))

    def scores(self, features: NDArray[np.float32]) -> NDArray[np.float32]:
        for weights, biases in self.layers[:-1]:
            features = np.tanh(features @ weights + biases)
        weights, biases = self.layers[-1]
        return (features @ weights + biases)[:, 0]
