"""The three-state chain: first infections by quarter and by country, and France's estimates."""

import pandas as pd

import abmsim
from abmsim.data import jhu
from abmsim.plots.papers import plot_panels
from abmsim.reproduction.claims import Findings
from abmsim.reproduction.report import NO_REPORTS, publish

QUARTERS = [f"{year}Q{quarter}" for year in (2020, 2021) for quarter in (1, 2, 3, 4)]
FRANCE = {
    "p10": ("0.001", "0.003", "0.009", "0.040", "0.069", "0.086", "0.105", "0.123"),
    "p02": ("0.067", "0.146", "0.052", "0.024", "0.020", "0.016", "0.016", "0.014"),
}
COUNTRIES = {"France": 0.123, "England": 0.044, "Germany": 0.027, "Iran": 0.007, "Nigeria": 0.001}


def first_infection(p10: float) -> pd.Series:
    """Return the percent first infected in each step, which p01 and p02 do not affect."""
    return pd.Series(
        100 * abmsim.MarkovChain(p01=0, p02=0, p10=p10).first_passage(30), range(1, 31)
    )


def check_france(findings: Findings) -> None:
    """Estimate France's chain from the reported counts, in the paper's cumulative way."""
    cases = abmsim.read_cases("jhu", "France", end="2021-12-31")
    table = abmsim.fit_markov(cases, population=jhu.population("France")).transitions
    ours = {kind: rows.set_index("window") for kind, rows in table.groupby("estimate")}
    reason = "JHU's counts at the quarter's end give another value than the paper's."
    for name, printed in FRANCE.items():
        for quarter, value in zip(QUARTERS, printed, strict=True):
            findings.exact(
                f"France's {name} in {quarter}", value, ours["cumulative"][name][quarter], reason
            )
    panels = {name: {kind: rows[name] for kind, rows in ours.items()} for name in FRANCE}
    dots = {name: pd.Series(map(float, printed), QUARTERS) for name, printed in FRANCE.items()}
    findings.figures["France, from JHU CSSE's counts"] = plot_panels(
        panels, "quarter", "probability", dots=dots
    )


def reproduce() -> Findings:
    """Run the paper's experiments."""
    findings = Findings("Markov chain (Rahimdel, Kamyabi, Eghbali and Rahimdel)")
    errors = abmsim.MarkovChain(p01=0.394, p02=0.067, p10=0.001, sizes=(52_181, 1)).estimates()
    early, late = first_infection(0.04), first_infection(0.123)
    for claim, printed, ours in (
        ("Standard error of p00, 2020Q1", "0.0022", errors["standard_error"]["p00"]),
        ("Standard error of p02, 2020Q1", "0.0011", errors["standard_error"]["p02"]),
        ("First infection in step 2 at p10 = 0.04, %", "3.84", early[2]),
        ("First infection in step 3 at p10 = 0.04, %", "3.69", early[3]),
        ("Its fall in five steps at p10 = 0.123, %", "48", 100 * (1 - late[6] / late[1])),
        ("First infection in step 10 at p10 = 0.123, %", "3.77", late[10]),
    ):
        findings.exact(claim, printed, ours)
    findings.exact(
        "The p10 of France's forecast",
        "0.132",
        COUNTRIES["France"],
        "It is not the paper's own estimate.",
    )
    for country, error in {"England": "1.2", "Germany": "1.8", "Iran": "0.7"}.items():
        findings.not_checked(
            f"Error of the forecast for {country}, %", error, "No method is given."
        )
    findings.not_checked(
        "France's p01 in each quarter",
        "0.394 to 0.982",
        "JHU's recoveries for France are unusable.",
    )
    by_quarter = {
        quarter: first_infection(float(p))
        for quarter, p in zip(QUARTERS, FRANCE["p10"], strict=True)
    }
    by_country = {country: first_infection(p10) for country, p10 in COUNTRIES.items()}
    for caption, panels in (
        ("First infection by quarter", {"France": by_quarter}),
        ("First infection by country", {"2021Q4": by_country}),
    ):
        findings.figures[caption] = plot_panels(panels, "step", "% first infected")
    if jhu.at_hand():
        check_france(findings)
    else:
        findings.not_checked(
            "France's p10 and p02 in each quarter", "16 values", "No reported counts."
        )
        findings.notes.append(NO_REPORTS)
    return findings


if __name__ == "__main__":
    print(publish({"markov": reproduce}))
