"""The solution of an equation model."""

import pandas as pd
from matplotlib.figure import Figure

from abmsim.plots.curves import count_axis
from abmsim.plots.style import colour, literal, new_figure


def plot_solution(counts: pd.DataFrame, states: list[str], title: str) -> Figure:
    """Draw every state, and below it the infected alone, with any α-cut bands."""
    figure, (everyone, close_up) = new_figure(2, size=(9, 6.5), sharex=True)
    time_name = "date" if "date" in counts else "step"
    time, infected = counts[time_name], "I" if "I" in states else "infected"
    for index, state in enumerate(states):
        everyone.plot(time, counts[state], color=colour(index), label=state)
    tint = colour(states.index(infected))
    close_up.plot(time, counts[infected], color=tint)
    for low in counts.filter(like="I_low_"):
        high, label = low.replace("low", "high"), f"α = {low.rpartition('_')[2]}"
        shade = 0.12 + 0.3 * float(low.rpartition("_")[2])
        close_up.fill_between(
            time, counts[low], counts[high], color=tint, alpha=shade, lw=0, label=label
        )
    count_axis(everyone, "people")
    count_axis(close_up, "infected")
    everyone.margins(x=0)
    close_up.margins(x=0)
    close_up.set_xlabel(time_name)
    everyone.set_title(literal(title), loc="left")
    figure.legend(loc="outside right upper", frameon=False)
    return figure
