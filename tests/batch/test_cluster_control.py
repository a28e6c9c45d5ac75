"""What a command checks before it uses a cluster, and what the workers do once it is stopped."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
import zarr
from distributed import Client, LocalCluster
from samples import noise, save

from scalespace_cli import __version__


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with (
        LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.mark.parametrize("party", ["the worker at", "the scheduler"])
@pytest.mark.parametrize(
    ("python", "version", "words"),
    [
        ("3.9.18.final.0", __version__, "has Python 3.9 and"),
        (None, "0.0.1", "and scalespace-cli 0.0.1,"),
        (None, None, "and no scalespace-cli,"),
    ],
)
def test_other_versions_are_refused_before_any_work(refused, client, monkeypatch, party, python, version, words):
    ask = Client.get_versions

    def altered(self, **options):
        versions = ask(self, **options)
        (found,) = [versions["scheduler"]] if party == "the scheduler" else versions["workers"].values()
        found["host"]["python"] = python or found["host"]["python"]
        found["packages"]["scalespace_cli"] = version
        return versions

    monkeypatch.setattr(Client, "get_versions", altered)
    save("in.png")
    message = refused(f"blur in.png -s 1 -o out.png --scheduler {client.scheduler.address}")
    assert message.startswith(f"scalespace: {party}") and words in message
    assert f"this command has Python 3.{sys.version_info.minor} and scalespace-cli {__version__}" in message


def wait_until(condition):
    for _ in range(6000):
        if condition():
            return
        time.sleep(0.01)
    pytest.fail("it never happened")


@pytest.fixture
def stopped(client, shell, tmp_path_factory):
    """Runs a command, and signals it while its worker is held before `function`. Returns how often that was called."""
    gate = tmp_path_factory.mktemp("gate")

    def hold(function):
        import pkgutil
        from unittest import mock

        owner, name = function.rsplit(".", 1)
        original = getattr(pkgutil.resolve_name(owner), name)

        def held(*arguments, **options):
            with open(gate / "calls", "a") as calls:
                calls.write(".")
            while not (gate / "open").exists():
                time.sleep(0.01)
            return original(*arguments, **options)

        mock.patch(function, held).start()

    def release():
        from unittest import mock

        mock.patch.stopall()

    def states():
        (found,) = client.run(lambda dask_worker: [task.state for task in dask_worker.state.tasks.values()]).values()
        return found

    def stopped(line, function, number, *, outlasting=True):
        client.run(hold, function)
        process = subprocess.Popen(
            ["scalespace", *line.split(), "--scheduler", client.scheduler.address],
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        wait_until(lambda: (gate / "calls").exists() or process.poll() is not None)
        process.send_signal(number)
        if outlasting:  # The task goes on only after the command has gone.
            process.wait()
            wait_until(lambda: "cancelled" in states())
        else:
            time.sleep(0.5)
        (gate / "open").touch()
        assert process.wait() == (-number if number == signal.SIGKILL else 128 + number)
        wait_until(lambda: not states())
        return len((gate / "calls").read_text())

    yield stopped
    (gate / "open").touch()
    client.run(release)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_stopped_batch_starts_and_finishes_nothing(stopped, number):
    for name in range(6):
        save(f"in/{name}.png")
    assert stopped("blur in -s 1 -o out", "scalespace_cli.batch.running.open_images", number) == 1
    assert not list(Path().glob("out/*"))


def test_no_window_is_written_after_its_array_is_discarded(stopped):
    zarr.save_array("in.zarr", noise(64, 64))
    stopped("blur in.zarr -s 1 -o out.zarr", "zarr.AsyncArray.setitem", signal.SIGINT, outlasting=False)
    assert os.listdir() == ["in.zarr"]


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_a_finished_output_does_not_take_its_place_after_the_command_has_gone(stopped, number):
    save("in.png")
    before = Path("in.png").read_bytes()
    stopped("blur in.png -s 1 --in-place", "os.fsync", number)
    assert Path("in.png").read_bytes() == before
