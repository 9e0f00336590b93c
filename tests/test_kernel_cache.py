import errno
import importlib.util
import sys

import pytest
from numba.core.caching import IndexDataCacheFile

from simstudy import compiling
from simstudy.models.common import jit

SOURCE = "from simstudy.models.common.jit import kernel\n@kernel\ndef twice(x):\n    return 2 * x\n"


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Gives the kernel as a new process would see it, with its cache under `tmp_path`."""
    (tmp_path / "tiny_kernel.py").write_text(SOURCE)
    monkeypatch.setattr(jit, "_cache_root", lambda: tmp_path / "cache")

    def load():
        spec = importlib.util.spec_from_file_location("tiny_kernel", tmp_path / "tiny_kernel.py")
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "tiny_kernel", module)
        spec.loader.exec_module(module)
        return module.twice

    return load


def zero_the_machine_code(content):
    return content[:200] + bytes(400) + content[600:]


@pytest.mark.parametrize("pattern", ["*.nbc", "*.nbi"])
@pytest.mark.parametrize("damage", [lambda _: b"", lambda c: c[:99], zero_the_machine_code])
def test_a_damaged_file_is_compiled_again_and_replaced(fresh, tmp_path, pattern, damage):
    fresh()(1.0)
    (path,) = tmp_path.rglob(pattern)
    path.write_bytes(damage(path.read_bytes()))
    again, later = fresh(), fresh()
    assert (again(1.5), len(again.stats.cache_misses)) == (3.0, 1)
    assert (later(1.5), len(later.stats.cache_hits)) == (3.0, 1)


def test_a_full_disk_costs_only_the_cache(fresh, monkeypatch):
    def refuse(*_):
        raise OSError(errno.EDQUOT, "Disk quota exceeded")

    monkeypatch.setattr(IndexDataCacheFile, "_open_for_write", refuse)
    assert fresh()(2.0) == 4.0


def test_a_folder_that_cannot_be_made_is_not_replaced_by_pycache(fresh, tmp_path):
    (tmp_path / "cache").write_text("a file in the way")
    assert fresh()(2.0) == 4.0
    assert not list(tmp_path.rglob("*.nbi"))


def test_writers_that_miss_each_others_entries_do_not_swap_code(fresh, tmp_path):
    fresh()(1.0)
    (index,) = tmp_path.rglob("*.nbi")
    first_writers = index.read_bytes()
    index.unlink()
    fresh()(1)
    index.write_bytes(first_writers)
    assert fresh()(1.25) == 2.5


def test_compiling_is_announced_once_and_only_under_a_command(fresh, capsys):
    fresh()(1.0)
    with compiling.announced():
        fresh()(1.0)
        assert capsys.readouterr().err == ""
        fresh()(1)
        fresh()(1j)
    assert capsys.readouterr().err == f"{compiling.MESSAGE}\n"
