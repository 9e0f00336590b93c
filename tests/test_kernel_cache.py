import errno
import importlib
import sys
import threading
from pathlib import Path

import numba
import numpy as np
import pytest

from simstudy import compiling
from simstudy.models.common.jit import kernel
from simstudy.models.compiler import disk_cache, jit

FILES = {
    "tiny_constants": """
from collections import namedtuple
STEP = 1
Pair = namedtuple("Pair", "a b")
""",
    "tiny_callee": "@kernel\ndef twice(x):\n    return 2 * x\n",
    "tiny_caller": """
import tiny_constants
from tiny_callee import twice
@kernel
def stepped(x):
    return twice(x) + tiny_constants.STEP
@kernel
def first(pair):
    return pair.a
""",
}


class Project:
    """Kernels as a new process would see them, with a cache of their own."""

    def __init__(self, folder):
        self.folder, self.made = folder, []
        for name, source in FILES.items():
            header = "from simstudy.models.common.jit import kernel\n"
            (folder / f"{name}.py").write_text(header + source)

    def forget(self):
        for name in FILES:
            sys.modules.pop(name, None)
            disk_cache._digests.pop(name, None)

    def fresh(self):
        self.forget()
        self.made.clear()
        return importlib.import_module("tiny_caller")

    def edit(self, name, old, new):
        path = self.folder / f"{name}.py"
        path.write_text(path.read_text().replace(old, new))


@pytest.fixture
def project(tmp_path, monkeypatch):
    found, store = Project(tmp_path), jit._CachedDispatcher._store

    def spy(self, path, code):
        found.made.append(self.__name__ + self.suffix)
        store(self, path, code)

    monkeypatch.setattr(jit._CachedDispatcher, "_store", spy)
    monkeypatch.setattr(disk_cache, "_root", lambda: tmp_path / "cache")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.syspath_prepend(tmp_path)
    yield found
    found.forget()


def test_a_callee_gets_machine_code_only_once_python_calls_it(project):
    assert project.fresh().stepped(2.0) == 5
    assert project.made == ["twice.body", "stepped.body", "stepped.entry"]
    again = project.fresh()
    assert (again.stepped(2.0), again.twice(2.0), project.made) == (5, 4, ["twice.entry"])


def test_a_change_in_another_file_reaches_the_caller(project):
    assert project.fresh().stepped(2.0) == 5
    project.edit("tiny_callee", "2 * x", "3 * x")
    assert project.fresh().stepped(2.0) == 7
    project.edit("tiny_constants", "STEP = 1", "STEP = 4")
    assert project.fresh().stepped(2.0) == 10


def test_a_record_whose_fields_change_places_is_compiled_again(project):
    for fields in ("a b", "b a"):
        project.edit("tiny_constants", "a b", fields)
        module = project.fresh()
        assert module.first(module.tiny_constants.Pair(a=1.0, b=2.0)) == 1


@pytest.mark.parametrize(
    "damage", [lambda _: b"", lambda c: c[:99], lambda c: c[:200] + bytes(400) + c[600:]]
)
def test_a_damaged_file_is_compiled_again_and_replaced(project, damage):
    project.fresh().twice(1.0)
    for path in project.folder.glob("cache/*/*"):
        path.write_bytes(damage(path.read_bytes()))
    assert (project.fresh().twice(1.5), project.made) == (3, ["twice.body", "twice.entry"])
    assert (project.fresh().twice(1.5), project.made) == (3, [])


def test_a_full_disk_costs_only_the_cache(project, monkeypatch):
    def refuse(*_):
        raise OSError(errno.EDQUOT, "Disk quota exceeded")

    monkeypatch.setattr(Path, "write_bytes", refuse)
    assert project.fresh().twice(2.0) == 4


def test_a_folder_that_cannot_be_made_costs_only_the_cache(project):
    (project.folder / "cache").write_text("a file in the way")
    assert project.fresh().twice(2.0) == 4


def test_another_kind_of_processor_is_never_given_this_ones_code(project, monkeypatch):
    project.fresh().twice(1.0)
    monkeypatch.setattr(numba.config, "CPU_NAME", "generic")
    monkeypatch.setattr(disk_cache, "_machine", disk_cache._machine.__wrapped__)
    assert (project.fresh().twice(1.5), project.made) == (3, ["twice.body", "twice.entry"])
    assert len(list(project.folder.glob("cache/*/*twice*.entry"))) == 2


def test_a_second_writer_waits_for_the_first(tmp_path):
    path, found = tmp_path / "code", []

    def second():
        with disk_cache.turn_to_write(path):
            found.append(disk_cache.read(path))

    with disk_cache.turn_to_write(path):
        thread = threading.Thread(target=second)
        thread.start()
        thread.join(0.1)
        disk_cache.write(path, b"the first's")
    thread.join()
    assert found == [b"the first's"]


def test_compiling_is_announced_once_and_only_under_a_command(project, capsys):
    project.fresh().twice(1.0)
    with compiling.announced():
        project.fresh().twice(1.0)
        assert capsys.readouterr().err == ""
        project.fresh().twice(1)
        project.fresh().twice(1j)
    assert capsys.readouterr().err == f"{compiling.MESSAGE}\n"


@kernel(cache=False)
def _row(matrix, i):
    return matrix[i]


def _reads_rows(matrix):
    total = 0.0
    for i in range(len(matrix)):
        row = matrix[i, 1:]
        total += row[0]
    return total


def _allocates(matrix):
    return np.zeros(3)[0] + matrix[0, 0]


def _takes_a_view_from_a_callee(matrix):
    return _row(matrix, 1)[0]


def _copies_a_row(matrix):
    matrix[0] = matrix[1]
    return matrix[0, 0]


@pytest.mark.parametrize(
    ("function", "is_counted"),
    [
        (_reads_rows, False),
        (_allocates, True),
        (_takes_a_view_from_a_callee, True),
        (_copies_a_row, True),
    ],
)
def test_references_are_counted_unless_arrays_are_only_borrowed(function, is_counted):
    compiled, matrix = kernel(cache=False)(function), np.arange(6.0).reshape(2, 3)
    compiled(matrix.copy())  # compiling leaves garbage that refers to the argument
    held = sys.getrefcount(matrix)
    assert compiled(matrix) == function(matrix)
    assert sys.getrefcount(matrix) == held
    (body,) = compiled.body.overloads.values()
    assert body.target_context.enable_nrt is is_counted


@pytest.mark.parametrize("function", [lambda m: (m[0], 1), _takes_a_view_from_a_callee])
def test_an_array_is_never_returned_to_or_from_a_kernel_without_counts(function):
    with pytest.raises(numba.TypingError, match="no reference counts"):
        kernel(cache=False, _nrt=False)(function)(np.eye(2))


def test_a_kernel_prints_and_raises_from_a_callee(capsys):
    @kernel(cache=False)
    def complain(x):
        print("got", x)
        raise ValueError(x)

    with pytest.raises(ValueError, match="3"):
        kernel(cache=False)(lambda x: complain(x))(3)
    assert capsys.readouterr().out == "got 3\n"


def test_a_callee_keeps_its_own_rounding_whoever_calls_it_first():
    @kernel(cache=False)
    def exact(x):
        return (x + 1e16) - 1e16

    @kernel(cache=False, fastmath=True)
    def careless(x):
        return exact(x)

    careless(0.5)
    assert exact(0.5) == 0.0


@kernel(cache=False)
def _factorial(n):
    return 1 if n < 2 else n * _factorial(n - 1)


def test_a_kernel_may_call_itself_and_be_called_by_a_users_numba_code():
    assert numba.njit(lambda n: _factorial(n) + min(n, 2))(5) == _factorial(5) + 2 == 122
