"""[population] with its files read, and the assumptions that were needed."""

from collections.abc import Iterator, Mapping

from abmsim.scenario import limits
from abmsim.scenario.attachments.census import read_ages, read_households
from abmsim.scenario.places.atlas import Atlas
from abmsim.scenario.places.flows import flows_of
from abmsim.scenario.sections.places import Places
from abmsim.scenario.sections.population import Town
from abmsim.scenario.town import margins
from abmsim.scenario.town.recipe import Recipe

Files = Mapping[str, tuple[str, bytes]]


def recipe_of(
    town: Town, places: Places | None, seed: int | None, files: Files, atlas: Atlas | None
) -> Recipe:
    """Return what a town is made from. `seed` is the scenario's, which the town's own overrides."""
    ages, households = town.ages, town.households
    if isinstance(ages, str):
        ages = read_ages(files[ages][1], files[ages][0], town.country, town.year)
    if isinstance(households, str):
        households, _ = read_households(files[households][1], files[households][0], town.country)
    commuting = {}
    if atlas is not None and places and (section := places.commuting):
        for title in section.groups:
            youngest, oldest = (group := town.groups[title]).ages or (0, limits.AGE)
            working = group.share * float(margins.age_shares(ages)[youngest : oldest + 1].sum())
            commuting[title] = flows_of(section, files.get(section.flows or ""), atlas, working)
    size = town.size or 0 if atlas is None else int(atlas.sizes.sum())
    seed = seed or 0 if town.seed is None else town.seed
    return Recipe(size, ages, households, town.groups, seed, atlas, commuting)


def assumptions(town: Town, recipe: Recipe, files: Files) -> Iterator[str]:
    """Yield what the margins leave open, and how that was filled in."""
    yield from recipe.atlas.notes if recipe.atlas else ()
    yield from {f"places.commuting: {it.note}." for it in recipe.commuting.values() if it.note}
    if recipe.ages.oldest is None and recipe.ages.shares[-1] > 0.001 * sum(recipe.ages.shares):
        yield f"population.ages: the last band is taken to end at {margins.oldest(recipe.ages)}."
    if isinstance(town.households, str):
        origin, content = files[town.households]
        if year := read_households(content, origin, town.country)[1]:
            yield f"population.households: these are of {year}, the latest survey in the file."
    shares = margins.size_shares(recipe.households, of_households=True)
    if recipe.households.mean is None and (shares > 0).sum() > len(recipe.households.sizes):
        yield (
            "population.households.mean: with none given, each size is taken to be "
            f"{margins.FALL_OF_HOUSEHOLDS} times as common as the one below it in its bin, which "
            f"gives a mean of {margins.mean_size(shares):.2f}."
        )
