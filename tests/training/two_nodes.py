"""Train on a two-node Ray cluster, and take its worker node away. For test_cluster.py to run."""

import subprocess
import sys
from pathlib import Path

import psutil

from kosumi.training.runs import RunFolder, read_rows
from tests.helpers import KOSUMI
from tests.training.tiny import SELF_PLAY, as_options, wait_for

RAY = [sys.executable, "-m", "ray.scripts.scripts", "start", "--block", "--num-cpus=1"]
RAY += ["--node-ip-address=127.0.0.1", "--disable-usage-stats", "--object-store-memory=100000000"]
ADDRESS = "127.0.0.1:6379"


def main(folder):
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
    head = subprocess.Popen([*RAY, "--head", "--include-dashboard=false", f"--temp-dir={folder}"])
    wait_for(lambda: any(folder.glob("session_latest/sockets/raylet*")), head)
    node = subprocess.Popen([*RAY, f"--address={ADDRESS}"])
    run, settings = RunFolder(folder / "run"), as_options(SELF_PLAY)
    settings += as_options(["schedule.samples=1_000_000_000", "schedule.checkpoint_minutes=0.01"])
    command = [*KOSUMI, "train", "alphazero", "--dir", run.path, "--ray", ADDRESS, *settings]
    trainer = subprocess.Popen(command)

    def latest(name):
        return ([{name: 0}, *read_rows(run.metrics)])[-1][name]

    wait_for(lambda: latest("workers") == 2 and latest("samples"), trainer)
    for process in [*psutil.Process(node.pid).children(recursive=True), node]:
        process.kill()
    wait_for(lambda: latest("workers") == 1, trainer)
    generation = latest("generation")
    wait_for(lambda: latest("generation") > generation + 1, trainer)
    print("survived")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
