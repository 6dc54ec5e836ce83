"""The counts that a seed gives: in whole runs, and in runs that go on from a checkpoint."""

import hashlib

import abmsim
from tests.release import combinations

SEED = 20_240_601

_SMALLER = {
    "iran": {"population.size": 60_000, "steps": 90},
    "measles-town": {"population.size": 30_000, "steps": "2 years"},
}

CHECKPOINTS = (
    "grid-any_contact-doses-imports",
    "grid-torus-isolation-mobility",
    "grid-viral_load-superspreading-seasons",
    "room-any_contact-screening-space_tracing",
    "mixed-vaccination-beds-uncertain",
    "building-rota-masks",
    "building-air-tests-space_tracing",
    "hall-masks-superspreading",
    "listed-network-timed_network-tests-network_tracing",
    "town-isolation-isolation_at_home-masks",
    "town-short_steps-lockdown-beds",
    "town-beds-tests-tracing-class_closure-vaccination-imports-masks",
    "town-births-vaccination-by_age-beds",
    "town-places-radiation-local_lockdown",
    "town-places-births-local_lockdown-cordon",
    "town-places-short_steps-masks-distancing",
    "mesa.town-grid-mobility-lockdown",
    "branch.town-tests-few_tests-tracing",
    "edited.listed-network-grid-vaccination-distancing",
)
"""Combinations, after the way in which the model is made or treated if that is unusual."""


def digest(table):
    """Numbers count to six decimals, since solvers of equations differ in their last bits."""
    rounded = table.round(dict.fromkeys(table.select_dtypes(float), 6))
    return hashlib.sha256(rounded.to_csv(index=False, lineterminator="\n").encode()).hexdigest()


def of_runs(name, folder):
    """Return the digests of two runs of a bundled scenario or a combination."""
    source = combinations.write_scenario(name, folder) if name in combinations.NAMES else name
    try:
        result = abmsim.run(source, changes=_SMALLER.get(name), seed=SEED, runs=2, record=True)
    except abmsim.InputError as error:
        if "has equations" not in str(error):  # those have one run, and nobody to record
            raise
        numbers = abmsim.run(name).counts.select_dtypes("number")
        return {"counts": digest(numbers.map(lambda value: float(f"{value:.5g}")))}
    return {"counts": digest(result.counts), "infections": digest(result.infections)}


def engine_of(checkpoint):
    return "mesa" if checkpoint.startswith("mesa.") else "numba"


def model_under_way(checkpoint, folder):
    """Return the model that a checkpoint is made of, a little before the middle of its run."""
    way, _, name = checkpoint.rpartition(".")
    scenario = combinations.write_scenario(name, folder)
    model = abmsim.EpidemicModel(
        scenario, rng=SEED, run=1, record=True, engine=engine_of(checkpoint)
    )
    for _ in range(70 if name.startswith("building") else 45 if "short_steps" in name else 13):
        model.step()
    if way == "branch":  # it is saved before any step under the new scenario
        masks = combinations.FEATURES["masks"]["interventions"]["masks"]
        return model.branch(changes={"beta": 0.1, "interventions.masks": masks})
    if way == "edited":
        model.set_parameter("severity", 0.6)
        model.set_array("state", "E", where=model.get_array("state") == "R")
        model.intervene("imports", combinations.FEATURES["imports"]["interventions"]["imports"])
    return model


def at_the_end(model):
    """Finish a model's run, and return its digests."""
    model.run_model()
    return {name: digest(getattr(model, name)) for name in ("counts", "infections", "people")}
