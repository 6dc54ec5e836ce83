# `make docs` writes this file from the code. Do not edit it.
# ruff: noqa: I001
from abmsim.data.cases import read_cases as read_cases
from abmsim.decisions.optimising import optimise as optimise
from abmsim.decisions.sensitivity import sensitivity as sensitivity
from abmsim.engine.responses.action import Action as Action
from abmsim.engine.responses.action import ActionStep as ActionStep
from abmsim.engine.tables.settings.route import Route as Route
from abmsim.engine.tables.view import Step as Step
from abmsim.equations.fuzzy_sir import FuzzySIR as FuzzySIR
from abmsim.equations.markov import MarkovChain as MarkovChain
from abmsim.equations.mean_field import mean_field as mean_field
from abmsim.equations.mean_field import transition_matrix as transition_matrix
from abmsim.equations.sir import PeriodSIR as PeriodSIR
from abmsim.equations.sir import SIR as SIR
from abmsim.errors import InputError as InputError
from abmsim.experiments.analyses.custom import Analysis as Analysis
from abmsim.experiments.comparison import compare as compare
from abmsim.experiments.conformance import check_conformance as check_conformance
from abmsim.experiments.ensemble import run as run
from abmsim.experiments.loading import load as load
from abmsim.experiments.r0.measuring import r0 as r0
from abmsim.experiments.result import Result as Result
from abmsim.experiments.scenario_file import save_scenario as save_scenario
from abmsim.experiments.sweeping import sweep as sweep
from abmsim.inference.calibration.calibrating import calibrate as calibrate
from abmsim.inference.fits.markov import fit_markov as fit_markov
from abmsim.inference.fits.sir import fit_sir as fit_sir
from abmsim.inference.forecasts.backtest import backtest as backtest
from abmsim.inference.forecasts.hubverse import hubverse as hubverse
from abmsim.inference.forecasts.issuing import forecast as forecast
from abmsim.inference.renewal import rt as rt
from abmsim.model.epidemic import EpidemicModel as EpidemicModel
from abmsim.model.person import Person as Person
from abmsim.reports.page import report as report
from abmsim.scenario.typed import EquationsDict as EquationsDict
from abmsim.scenario.typed import ScenarioDict as ScenarioDict

__version__: str
