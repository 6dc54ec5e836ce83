import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from abmsim.papers import facility, svisa_ca

import abmsim
from abmsim.reproduction.claims import Findings


def test_the_rules_can_go_either_way():
    findings, runs = Findings(""), np.linspace(10, 20, 41)
    for ours in (9.3204, 9.34):
        findings.exact("", "9.32", ours, "why")
    for value in (10.3, 10.2):
        findings.single_run("", value, runs, "why")
    for claim in (9.4, 9.2, (0, 9.4), (22, 30)):
        findings.approximate("", claim, runs, "why")
    assert [(claim.agrees, claim.reason) for claim in findings.claims] == [
        ("yes", ""),
        ("no", "why"),
    ] * 4


def test_the_report_stands_alone(cli):
    assert cli("reproduce", "fuzzy-sir", "--out", "o").status == 0
    html = Path("o/report.html").read_text(encoding="utf-8")
    assert [source[:15] for source in re.findall(r'(?:src|href)="([^#"]+)"', html)] == [
        "data:image/png;"
    ] * 4
    assert abmsim.load("o").tables["claims"].agrees.tolist() == ["yes"] * 12
    assert cli("reproduce", "fuzzy-sir", "--out", "o").status == 2
    assert "Did you mean 'markov'" in cli("reproduce", "markow").err


@pytest.mark.parametrize("paper", ["sir-iran", "markov"])
def test_missing_reports_are_said_plainly(cli, monkeypatch, tmp_path, paper):
    monkeypatch.setenv("ABMSIM_JHU_DIR", str(tmp_path))
    assert "not on this machine" in cli("reproduce", paper, "--out", "o").out
    claims = pd.read_csv("o/claims.csv")
    assert len(claims.query("agrees == 'no'")) == 1  # each paper has one misprint
    assert "No reported counts." in claims.reason.tolist()


def test_france_against_the_reports(cli, monkeypatch, real_data):
    monkeypatch.setenv("ABMSIM_JHU_DIR", str(real_data / "jhu"))
    cli("reproduce", "markov", "--out", "o")
    claims = pd.read_csv("o/claims.csv").set_index("claim")
    assert claims.ours["France's p10 in 2021Q4"] == pytest.approx(0.1496, abs=1e-4)
    assert claims.agrees[["France's p10 in 2020Q4", "France's p10 in 2021Q4"]].tolist() == [
        "yes",
        "no",
    ]


@pytest.mark.slow
def test_the_facilitys_numbers_fit_its_program_better_than_its_text(monkeypatch):
    monkeypatch.setattr(facility, "RUNS", 100)
    claims = pd.DataFrame(facility.reproduce().claims)
    agreeing = (claims.agrees == "yes").groupby(claims.claim.str.contains("listing")).sum()
    assert agreeing[True] >= 8 > agreeing[False]


def test_svisa_percentages_and_waves():
    totals = svisa_ca.percent("svisa-ca", 1, steps=0)
    assert totals["spreaders"][0][0] == pytest.approx(100 * 560 / 100_610)
    days = pd.Series(np.arange(600))
    assert svisa_ca.months_between_waves(2 + np.sin(2 * np.pi * days / 152)) == pytest.approx(
        5, abs=0.05
    )
    assert np.isnan(svisa_ca.months_between_waves(np.exp(-(((days - 50) / 20) ** 2))))
