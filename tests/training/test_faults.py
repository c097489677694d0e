"""What a self-play run survives."""

import errno
import os
import signal
import subprocess
import sys

import psutil
import pytest
import torch

from kosumi.engine.errors import KosumiError
from kosumi.training.runs import RunFolder, read_rows
from tests.helpers import KOSUMI
from tests.training.tiny import PATIENCE, SELF_PLAY, as_options, train, wait_for

ENDLESS = [*SELF_PLAY, "schedule.samples=1_000_000_000", "schedule.checkpoint_minutes=0.005"]


def learned(run):
    return max((row["samples"] for row in read_rows(run.metrics)), default=0)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.fixture
def start(tmp_path):
    started = []

    def start():
        command = [*KOSUMI, "train", "alphazero", "--dir", tmp_path / "run", "--workers", "1"]
        with (tmp_path / "log").open("ab") as log:
            started.append(subprocess.Popen([*command, *as_options(ENDLESS)], stderr=log))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="it sends POSIX signals")
def test_a_run_outlives_a_lost_worker_a_kill_and_an_interrupt(start, tmp_path):
    run, trainer = RunFolder(tmp_path / "run"), start()
    wait_for(lambda: learned(run), trainer)

    def workers():
        children = psutil.Process(trainer.pid).children()
        return [child for child in children if "spawn_main" in " ".join(child.cmdline())]

    workers()[0].kill()
    wait_for(lambda: b"A worker was lost" in (tmp_path / "log").read_bytes(), trainer)
    games = read_rows(run.metrics)[-1]["games"]
    wait_for(lambda: read_rows(run.metrics)[-1]["games"] > games, trainer)

    (orphan,) = workers()
    trainer.kill()
    trainer.wait()
    before, trainer = read_rows(run.metrics), start()
    wait_for(lambda: learned(run) > before[-1]["samples"], trainer)
    assert has_ended(orphan)

    trainer.send_signal(signal.SIGINT)
    assert trainer.wait(PATIENCE) == 130
    assert read_rows(run.metrics)[: len(before)] == before
    assert b"Traceback" not in (tmp_path / "log").read_bytes()
    assert len(list(run.replay.iterdir())) <= 2  # 40 games at most, however many were played


def test_a_full_disk_or_a_diverging_loss_leaves_the_last_checkpoint(tmp_path, monkeypatch):
    run = train("alphazero", tmp_path, *SELF_PLAY)
    stored, longer = run.checkpoint.read_bytes(), [*SELF_PLAY, "schedule.samples=640"]
    sync = os.fsync

    def fill_up(descriptor):
        if any(tmp_path.glob(".draft-*checkpoint.pt")):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        sync(descriptor)

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fill_up)
        with pytest.raises(OSError, match="No space left"):
            train("alphazero", tmp_path, *longer)
    with pytest.raises(KosumiError, match="no longer finite"):
        train("alphazero", tmp_path, *longer, "schedule.learning_rate=1e30")
    assert run.checkpoint.read_bytes() == stored
    assert not list(tmp_path.glob(".draft-*"))
    assert learned(train("alphazero", tmp_path, "schedule.learning_rate=0.01")) == 640


class Payload:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return os.mkdir, (str(self.path),)


def test_a_checkpoint_runs_no_code(tmp_path):
    run = RunFolder(tmp_path)
    torch.save({"version": 1, "learner": Payload(tmp_path / "ran"), "metrics": []}, run.checkpoint)
    with pytest.raises(KosumiError, match="not a checkpoint"):
        run.load()
    assert not (tmp_path / "ran").exists()
