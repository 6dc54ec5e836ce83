"""A seed keeps the counts that it gave in each release, and a checkpoint goes on as it did."""

import pytest

import abmsim
from tests.release import counts, releases
from tests.release.releases import assert_as_released, cases


def is_large(name):
    return name.startswith(("covid-town", "iran", "measles-town", "school", "office-", "facility-"))


@pytest.fixture(scope="module")
def digests_so_far():
    """Most scenarios are in several releases, and are run once for all."""
    return {}


@pytest.mark.parametrize(("release", "name"), cases("counts", is_large))
def test_a_seed_keeps_its_counts(release, name, digests_so_far, tmp_path):
    if name not in digests_so_far:
        digests_so_far[name] = counts.of_runs(name, tmp_path)
    assert_as_released(release, "counts", name, digests_so_far[name])


@pytest.mark.parametrize(("release", "name"), cases("checkpoints"))
def test_a_checkpoint_goes_on_as_it_did(release, name):
    file = releases.folder_of(release) / "checkpoints" / f"{name}.ckpt"
    model = abmsim.EpidemicModel.load(file, engine=counts.engine_of(name))
    assert model.running
    assert_as_released(release, "checkpoints", name, counts.at_the_end(model))


def test_other_counts_fail_with_the_entry_that_would_correct_them():
    digests = releases.recorded("0.2", "counts")["facility"] | {"counts": "other"}
    entry = r'\["0.2".counts.facility\]\nwhy = ""\ncounts = "other"\n$'
    with pytest.raises(pytest.fail.Exception, match=entry):
        assert_as_released("0.2", "counts", "facility", digests)
