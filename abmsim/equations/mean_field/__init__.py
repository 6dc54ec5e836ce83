"""The mean field of an agent scenario: its expected counts if everyone mixed evenly."""

from abmsim.equations.mean_field.baseline import MeanField, mean_field
from abmsim.equations.mean_field.chain import transition_matrix

__all__ = ["MeanField", "mean_field", "transition_matrix"]
