"""Runs that are killed, signalled or starved of disk, as real processes."""

import os
import random
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest
import toy

import simstudy

pytestmark = pytest.mark.usefixtures("project")
SLOW = ["estimator.median._target_=toy.slow", "replicates=5000"]


def start(*words, **options):
    line = [sys.executable, "-m", "simstudy", "run", "out=o", *words]
    pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(line, start_new_session=True, **pipes, **options)


def parts():
    return len(list(Path("o/replicates").glob("part-*")))


def wait_for_parts(process, count):
    deadline = time.monotonic() + 120
    while parts() < count:
        assert process.poll() is None, process.stderr.read()
        assert time.monotonic() < deadline
        time.sleep(0.01)


def last_words(process):
    message = process.communicate(timeout=120)[1]
    assert "Traceback" not in message
    return message.splitlines()[-1]


@pytest.mark.parametrize(
    ("number", "n_jobs", "cause"),
    [(signal.SIGINT, 1, "Ctrl-C"), (signal.SIGINT, 2, "Ctrl-C"), (signal.SIGTERM, 2, "SIGTERM")],
)
def test_a_signal_ends_in_a_message_and_keeps_finished_work(number, n_jobs, cause):
    process = start(*SLOW, f"n_jobs={n_jobs}")
    wait_for_parts(process, 4)
    os.killpg(process.pid, number)
    assert f"Stopped by {cause}. Finished work is kept" in last_words(process)
    assert process.returncode == 128 + number
    found = simstudy.status("o")
    assert 0 < found.missing_replicates < found.replicates


@pytest.mark.parametrize("kills", [3, pytest.param(20, marks=pytest.mark.slow)])
def test_killed_at_random_moments_and_resumed(command, monkeypatch, kills):
    line = ["estimator.median._target_=toy.slow", f"replicates={400 * kills}"]
    chance = random.Random(kills)
    for kill in range(kills):
        process = start(*line, f"n_jobs={1 + kill % 2}")
        if kill % 4 != 3:
            wait_for_parts(process, parts() + 1)
        time.sleep(chance.uniform(0, 0.6))
        process.kill()
        process.communicate(timeout=120)  # returns only once its workers have gone too
        assert process.returncode == -signal.SIGKILL
    monkeypatch.setattr(toy.time, "sleep", lambda seconds: None)
    assert "the rest was stored" in command("run", *line, "out=o").out
    command("run", *line, "out=serial")
    assert toy.summary_bytes("o") == toy.summary_bytes("serial")
    assert len(pd.read_parquet("o/replicates")) == 1600 * kills


def test_a_replicate_that_ends_its_worker(command):
    line = ["estimator.d._target_=toy.dies", "estimator.d.unless=mended", "replicates=300", "out=o"]
    done = command("run", *line)
    assert (done.code, "crash: exit status 9" in done.out) == (0, True)
    Path("mended").touch()
    assert "the rest was stored" in command("run", *line, "redo=failures").out
    assert not simstudy.load("o")["n_failed"].any()


def test_no_room_for_a_file(command):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, 30_000))

    process = start("replicates=5000", preexec_fn=limit)
    assert "Finished work is kept: free some space" in last_words(process)
    assert not list(Path("o").rglob(".tmp-*"))
    assert "the rest was stored" in command("run", "replicates=5000", "out=o").out


def test_a_folder_that_cannot_be_made(command):
    done = command("run", "out=toy.py/results")
    assert done.code == 1
    assert "Cannot write toy.py/results" in done.err
