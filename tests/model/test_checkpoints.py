import io
import json
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from abmsim import EpidemicModel, InputError
from tests.support import scenario

FIXTURES = Path(__file__).parents[1] / "fixtures"
TOWN = {"initial.S": 5000, "space.width": 90, "space.height": 90, "steps": 90, "doses": 7.5}


def stepped(model, steps):
    for _ in range(steps):
        model.step()
    return model


@pytest.fixture
def saved(tmp_path):
    stepped(EpidemicModel(scenario(), rng=1), 5).save(tmp_path / "model.ckpt")
    return tmp_path / "model.ckpt"


def rewrite(file, name, change):
    with zipfile.ZipFile(file) as archive:
        members = {member: archive.read(member) for member in archive.namelist()}
    with zipfile.ZipFile(file, "w") as archive:
        for member, content in members.items():
            archive.writestr(member, change(content) if member == name else content)


def test_a_saved_model_continues_identically(tmp_path):
    model = stepped(EpidemicModel("svisa-ca-town-response", changes=TOWN, rng=1, record=True), 55)
    model.agents.select(at_most=9).set("mobility", 0).set("state", "I")
    model.save(tmp_path / "day55")
    loaded = EpidemicModel.load(tmp_path / "day55", threads=2)
    for each in (model, loaded):
        each.run_model()
    assert loaded.steps == model.steps == 90
    assert loaded.counts.equals(model.counts)
    assert loaded.infections.equals(model.infections)


def test_a_branch_equals_the_policy_run_from_the_start():
    policy = {
        "interventions.masks": {
            "kind": "masks",
            "start": 6,
            "protects_wearer": 0.5,
            "protects_others": 0,
        }
    }
    trunk = stepped(EpidemicModel(scenario(), rng=1), 5)
    branch, whole = trunk.branch(changes=policy), EpidemicModel(scenario(policy), rng=1)
    for each in (branch, whole, trunk):
        each.run_model()
    assert branch.counts.equals(whole.counts)
    assert not branch.counts.equals(trunk.counts)


def test_a_branch_needs_the_same_structure():
    with pytest.raises(InputError, match="space: differs"):
        EpidemicModel(scenario()).branch(changes={"space.width": 5})


def test_a_checkpoint_is_not_overwritten_unasked(saved):
    before = saved.read_bytes()
    with pytest.raises(InputError, match="already exists"):
        EpidemicModel(scenario()).save(saved)
    assert saved.read_bytes() == before


def test_damage_anywhere_is_reported_or_harmless(saved):
    good, whole, refused = saved.read_bytes(), EpidemicModel.load(saved).people, 0
    cuts = [good[:size] for size in (0, 10, len(good) // 2, len(good) - 1)]
    flips = [
        good[:at] + bytes([good[at] ^ 0x55]) + good[at + 1 :] for at in range(0, len(good), 23)
    ]
    for damaged in cuts + flips:
        saved.write_bytes(damaged)
        try:
            assert EpidemicModel.load(saved).people.equals(whole)
        except InputError:
            refused += 1
    assert refused > len(flips) / 2


def test_an_agent_outside_the_space_is_refused(saved):
    with io.BytesIO() as buffer:
        np.save(buffer, np.full(400, 20, np.int32))
        rewrite(saved, "x.npy", lambda _: buffer.getvalue())
    with pytest.raises(InputError, match=r"damaged.*outside the space"):
        EpidemicModel.load(saved)


@pytest.mark.parametrize(
    ("member", "array"),
    [
        ("tally/0", np.zeros((27, 1, 7), np.int32)),
        ("others/2", np.zeros((4, 2), np.uint8)),
        ("by_row/3", np.full(400, 400, np.uint32)),
    ],
    ids=["too few groups", "too few settings", "a source who is nobody"],
)
def test_notes_that_would_lead_the_kernels_astray_are_refused(member, array, tmp_path):
    saved = Path(shutil.copy(FIXTURES / "checkpoints-v2" / "responses.ckpt", tmp_path))
    with io.BytesIO() as buffer:
        np.save(buffer, array)
        rewrite(saved, f"{member}.npy", lambda _: buffer.getvalue())
    with pytest.raises(InputError, match="damaged"):
        EpidemicModel.load(saved)


def test_a_newer_format_is_refused(saved):
    rewrite(
        saved, "checkpoint.json", lambda text: json.dumps(json.loads(text) | {"format_version": 5})
    )
    with pytest.raises(InputError, match=r"format 5.*Upgrade"):
        EpidemicModel.load(saved)


@pytest.mark.parametrize(
    ("version", "name"),
    [
        (1, "town"),
        (1, "office"),
        (2, "settings"),
        (2, "responses"),
        (3, "responses"),
        (4, "formulas"),
    ],
)
def test_a_stored_checkpoint_still_continues_as_it_did(version, name):
    folder = FIXTURES / f"checkpoints-v{version}"
    model = EpidemicModel.load(folder / f"{name}.ckpt")
    model.run_model()
    expected = pd.read_csv(folder / f"{name}.csv")
    stocks = list(expected.select_dtypes(float))
    assert model.counts.drop(columns=stocks).equals(expected.drop(columns=stocks))
    np.testing.assert_allclose(model.counts[stocks], expected[stocks], rtol=1e-6)
