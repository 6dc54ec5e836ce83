"""Cached kernels: never stale, safe from other processes, and rebuilt if damaged."""

import ast
import shutil
import subprocess
import sys
from collections import namedtuple
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Barrier

import numba
import numpy as np
import pytest

import abmsim
from abmsim.engine.kernels import cache, clock, jit, main_loop
from abmsim.engine.kernels.pointers import Reference

KERNELS = "abmsim.engine.kernels"
INTEGER, FLOAT = (numba.int64,), (numba.float64,)


def double(value):
    return 2 * value


@pytest.fixture
def new_kernel(tmp_path, monkeypatch):
    """Makes `double` a kernel again, as a new process would."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(double, "__module__", clock.__name__)
    return lambda: jit.kernel(double)


def compilations(kernel):
    assert (repr(kernel(21)), kernel(0.25)) == ("42", 0.5)
    return sum(kernel.stats.cache_misses.values())


@pytest.mark.parametrize(
    "damage",
    [
        lambda own, other: b"",
        lambda own, other: own[: len(own) // 2],
        lambda own, other: b"garbage" * 99,
        lambda own, other: own[:900] + bytes([own[900] ^ 1]) + own[901:],
        lambda own, other: other,
    ],
)
def test_a_damaged_file_is_rebuilt(new_kernel, damage):
    kernel = new_kernel()
    assert compilations(kernel) == 2
    own, other = (cache.file_of(kernel, it) for it in (INTEGER, FLOAT))
    own.write_bytes(damage(own.read_bytes(), other.read_bytes()))
    assert [compilations(new_kernel()), compilations(new_kernel())] == [1, 0]


def test_writers_at_the_same_moment_keep_each_others_work(new_kernel, monkeypatch):
    types = [INTEGER, FLOAT] * 2
    kernel, together, replace = new_kernel(), Barrier(len(types), timeout=60), Path.replace
    compilations(kernel)
    for kinds in kernel.signatures:
        cache.file_of(kernel, kinds).unlink()

    def once_all_have_written(partial, path):
        together.wait()
        return replace(partial, path)

    def save(kinds):
        cache.KernelCache(double).save_overload(kinds, kernel.overloads[kinds])

    with monkeypatch.context() as patch, ThreadPoolExecutor(len(types)) as pool:
        patch.setattr(Path, "replace", once_all_have_written)
        list(pool.map(save, types))
    assert compilations(new_kernel()) == 0
    assert len(list(Path(kernel.stats.cache_path).iterdir())) == 2


def test_nothing_is_stored_on_a_full_disk_or_after_an_edit(new_kernel, monkeypatch):
    def refuse(*_):
        raise OSError

    for target, name, value in ((Path, "replace", refuse), (cache, "_read_sources", dict)):
        with monkeypatch.context() as patch:
            patch.setattr(target, name, value)
            assert compilations(kernel := new_kernel()) == 2
        assert not list(Path(kernel.stats.cache_path).iterdir())


def test_types_that_differ_only_in_their_fields_have_their_own_files(new_kernel):
    def nested(*fields):
        table = namedtuple("Outer", "inner")(namedtuple("Inner", fields)(1, 2))
        return Reference(numba.typeof(table))

    def records(*fields):
        return numba.typeof(np.zeros(1, [(it, "i8") for it in fields]))

    for make in (nested, records):
        files = [cache.file_of(new_kernel(), (make(*it),)) for it in ("ab", "ab", "ba")]
        assert files[0] == files[1] != files[2]


def test_every_import_of_a_kernels_module_is_followed():
    folder = Path(cache.__file__).parent
    for path in set(folder.rglob("*.py")) - {folder / "precompile.py"}:
        module = ".".join([KERNELS, *path.relative_to(folder).with_suffix("").parts])
        followed = cache.dependencies(module.removesuffix(".__init__"))
        for node in ast.walk(ast.parse(path.read_bytes())):
            names = [it.name for it in node.names] if isinstance(node, ast.Import) else []
            if isinstance(node, ast.ImportFrom):
                assert not node.level, module
                members = (f"{node.module}.{it.name}" for it in node.names)
                names = [node.module, *(it for it in members if it in sys.modules)]
            assert {it for it in names if it.startswith("abmsim")} <= followed, module
    assert f"{KERNELS}.contract" in cache.dependencies(main_loop.__name__)


NAMES = """
from abmsim.engine.kernels import cache, contract, main_loop
from abmsim.engine.kernels.settings import network
kernels = main_loop.run_steps, network.NETWORK.read
print(*(cache.file_of(it, (contract.CONTEXT,)).name for it in kernels))
"""


@pytest.mark.slow
def test_an_edit_renames_the_files_of_only_the_kernels_that_it_can_change(tmp_path):
    ignored = shutil.ignore_patterns("__pycache__")
    copy = shutil.copytree(Path(abmsim.__file__).parent, tmp_path / "abmsim", ignore=ignored)

    def names():
        return subprocess.check_output([sys.executable, "-c", NAMES], cwd=tmp_path).split()

    before = names()
    for edited, changed in {
        "settings/network.py": [False, True],
        "transitions.py": [True, False],
        "intrinsics.py": [True, True],
    }.items():
        with (copy / "engine/kernels" / edited).open("a", encoding="utf-8") as file:
            file.write("# An edit.\n")
        after = names()
        assert [old != new for old, new in zip(before, after, strict=True)] == changed, edited
        before = after
