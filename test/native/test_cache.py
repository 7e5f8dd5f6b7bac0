"""Entries of the cache that are damaged, or were built for another processor."""

import os
import shutil

import pytest

from fasnmpc_ros import BuildError
from fasnmpc_ros.native import cache, call
from fasnmpc_ros.native.processor import Processor, portable, this_processor


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("FASNMPC_CACHE_DIR", str(tmp_path))


def small_library():
    return cache.library("steering models", (), ["identification/steering_models.c"])


@pytest.mark.parametrize(
    "damage",
    [
        lambda path: os.truncate(path, path.stat().st_size // 2),
        lambda path: path.write_bytes(bytes(path.stat().st_size)),
        lambda path: path.unlink(),
        lambda path: path.with_name("manifest.json").write_text(""),
        lambda path: path.with_name("manifest.json").write_text("[]"),
        lambda path: (shutil.rmtree(path.parent), path.parent.touch()),
    ],
    ids=["cut", "zeroed", "gone", "empty manifest", "other manifest", "file for folder"],
)
def test_a_damaged_entry_is_named_and_built_again(damage, caplog, monkeypatch):
    path = small_library()
    whole = path.read_bytes()
    damage(path)
    with monkeypatch.context() as car:
        car.setenv("CC", "no-such-compiler")
        with pytest.raises(BuildError, match=rf"{path.parent.name} is damaged.*no C compiler"):
            small_library()
    assert small_library().read_bytes() == whole
    assert "is damaged" in caplog.text


@pytest.mark.parametrize(
    ("other", "named"),
    [
        (Processor("vax"), "vax, and this is"),
        (portable()._replace(extensions=("avx9000",)), "avx9000, which this one lacks"),
    ],
)
def test_an_entry_for_another_processor_is_named_and_never_loaded(other, named, monkeypatch):
    with cache.ahead_of_time(other):
        foreign = small_library()
    with monkeypatch.context() as car:
        car.setenv("CC", "no-such-compiler")
        with pytest.raises(BuildError, match=f"for another processor.*{named}.*--portable"):
            small_library()
    assert small_library() != foreign
    assert foreign.exists()


def test_a_portable_entry_serves_until_there_is_one_for_this_processor(monkeypatch):
    with cache.ahead_of_time(portable()):
        anywhere = small_library()
    with monkeypatch.context() as car:
        car.setenv("CC", "no-such-compiler")
        assert small_library() == anywhere
        call.load(anywhere)
    with cache.ahead_of_time(this_processor()) as entries:
        tuned = small_library()
    assert (entries, small_library()) == ([tuned.parent], tuned)
