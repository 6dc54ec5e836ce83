"""The former name of `BuiltinAnalysis`."""

from abmsim.experiments.analyses.builtin import BuiltinAnalysis as Analysis

__all__ = ["Analysis"]
