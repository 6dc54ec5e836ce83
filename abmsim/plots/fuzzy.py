"""The fuzzy SIR: its memberships, its R0 and its trajectory."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from abmsim.equations.fuzzy_sir import FuzzySIR, checked_memberships
from abmsim.fuzzy.loads import FuzzyLoad, LoadLike
from abmsim.fuzzy.memberships import Array, corners
from abmsim.plots.style import INK, MUTED, colour, new_figure
from abmsim.scenario.sections.shapes import LINGUISTIC_LOADS

_STATES = {"S": "susceptible", "I": "infected", "R": "recovered", "D": "dead"}


def _loads(model: FuzzySIR) -> Array:
    return np.linspace(
        0,
        max(1.5 * corners(checked_memberships(model.memberships))[-1], model.load),
        301,
        dtype=np.float64,
    )


def plot_memberships(model: FuzzySIR, size: tuple[float, float] = (7, 4.6)) -> Figure:
    """Draw β, γ and κc over the load, above the linguistic loads."""
    figure, (rates, words) = new_figure(2, size=size, sharex=True)
    loads = _loads(model)
    labels = ("transmission β", "recovery γ", "death κc")
    for index, label, values in zip((1, 2, 3), labels, model.rates(loads), strict=True):
        rates.plot(loads, values, color=colour(index), label=label)
    rates.axvline(model.load, color=MUTED, linestyle=":")
    rates.set_ylabel("rate a day")
    for name, style in zip(LINGUISTIC_LOADS, (":", "--", "-"), strict=True):
        words.plot(
            loads,
            FuzzyLoad.of(name, checked_memberships(model.memberships)).membership(loads),
            style,
            color=INK,
            label=name,
        )
    words.set(xlabel="viral load", ylabel="membership")
    for axes in (rates, words):
        axes.legend(frameon=False, ncols=3, loc="lower left", bbox_to_anchor=(0, 1))
    return figure


def plot_r0(
    model: FuzzySIR, names: Sequence[str] = ("load",), size: tuple[float, float] | None = None
) -> Figure:
    """Draw R0 against each named quantity, with the critical point and the model's own."""
    figure, panels = new_figure(1, len(names), size=size or (2.6 + 3 * len(names), 3.8))
    for axes, name in zip(panels, names, strict=True):
        critical, own = model.critical(name), getattr(model, name)
        top = min(1.0, max(4 * (critical or 1), own))
        values = _loads(model) if name == "load" else np.linspace(0, top, 81)
        axes.plot(values, model.r0_curve(name, values), color=colour(0))
        axes.axhline(1, color=MUTED, linewidth=0.8)
        axes.plot(own, model.r0, "o", color=INK, label=f"here, R0 = {model.r0:.3g}")
        if critical is not None:
            axes.plot(critical, 1, "D", color=colour(1), label=f"critical: {critical:.4g}")
        axes.set(xlabel=name, ylabel="R0", ylim=(0, None))
        axes.legend(frameon=False)
    return figure


def plot_trajectory(
    model: FuzzySIR,
    days: int = 365,
    loads: LoadLike | None = None,
    size: tuple[float, float] = (7, 4),
) -> Figure:
    """Draw the four shares; given a fuzzy load, with α-cut bands around the infected."""
    figure, (axes,) = new_figure(size=size)
    path = model.trajectory(days)
    for index, (state, label) in enumerate(_STATES.items()):
        axes.plot(path["day"], path[state], color=colour(index), label=label)
    for alpha, band in model.bands(loads, days).groupby("alpha") if loads is not None else ():
        shade, label = 0.12 + 0.25 * alpha, f"α = {alpha:g}"
        axes.fill_between(
            band["day"], band["low"], band["high"], color=colour(1), alpha=shade, lw=0, label=label
        )
    axes.set(
        xlabel="day", ylabel="share of the initial population", ylim=(0, None), xlim=(0, days or 1)
    )
    figure.legend(frameon=False, ncols=4, loc="outside upper center")
    return figure
