"""The classical SIR for Iran: five periods against the reported cases, and projections."""

import numpy as np

import abmsim
from abmsim.data import jhu
from abmsim.plots.papers import plot_panels
from abmsim.reproduction.claims import Findings
from abmsim.reproduction.report import NO_REPORTS, publish

PEAK = 14_051
PRINTED_R0 = ("2.447", "2.073", "0.175", "700", "2.212")
# The last period's a and b, then others of our choosing.
PROJECTIONS = ((0.073, 0.033), (0.073, 0.02), (0.073, 0.05), (0.15, 0.033))


def reproduce() -> Findings:
    """Run the paper's experiments."""
    findings, result = Findings("Classical SIR for Iran (Zare and Vasegh)"), abmsim.run("sir-iran")
    for period, (printed, r0) in enumerate(
        zip(PRINTED_R0, result.summary["equations"]["r0"], strict=True), 1
    ):
        findings.exact(
            f"R0 in period {period}", printed, r0, "A misprint: it is not the paper's a / b."
        )
    counts, dots = result.counts.set_index("date"), {}
    if jhu.at_hand():
        cases = abmsim.read_cases("jhu", "Iran", start="2020-02-19", end="2021-03-20")
        reported = cases.set_index("date")["new_cases"]
        dots = {"Iran": reported[:"2020-12-21"], "Projections": reported["2020-11-28":]}
        findings.exact("The most cases in a day", str(PEAK), dots["Iran"].max())
        error = np.sqrt(((counts["I"] - dots["Iran"]) ** 2).mean())
        findings.notes.append(f"Against JHU CSSE's series, the RMSE is {error:.0f} cases a day.")
    else:
        findings.not_checked("The most cases in a day", str(PEAK), "No reported counts.")
        findings.notes.append(NO_REPORTS)
    periods = {f"period {number}": part["I"] for number, part in counts.groupby("period")}
    last = abmsim.PeriodSIR([{"start": "2020-11-28", "a": 0.073, "b": 0.033, "infected": 1}])
    futures = {
        f"a = {a}, b = {b}": PEAK
        * last.project("2020-12-21", "2021-03-20", a=a, b=b).set_index("date")["I"]
        for a, b in PROJECTIONS
    }
    for caption, panels in (
        ("The five periods", {"Iran": periods}),
        ("The last period, carried on", {"Projections": futures}),
    ):
        findings.figures[caption] = plot_panels(
            panels, "date", "cases a day", dots=dots, dots_label="reported"
        )
    return findings


if __name__ == "__main__":
    print(publish({"sir-iran": reproduce}))
