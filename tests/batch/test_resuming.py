"""In-place batches that are cut off, and what a replaced file keeps."""

import os
import shutil
import signal
import struct
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import zarr
from samples import load, noise, save

from scalespace_cli.batch import planning
from scalespace_cli.batch.journal import Journal
from scalespace_cli.files import atomic
from scalespace_cli.support import cgroups

# The command, killed just before or just after the n-th step that changes a folder.
DYING = """
import os, sys
from scalespace_cli.cli.entry_point import main
left = int(sys.argv.pop(1))
def step():
    global left
    left -= 1
    if left < 0:
        os.kill(os.getpid(), 9)
def counted(change):
    return lambda *arguments, **keywords: (step(), change(*arguments, **keywords), step())[1]
for name in ("link", "replace", "unlink", "rmdir"):
    setattr(os, name, counted(getattr(os, name)))
main()
"""
BATCH = "blur photos -r -s 2 --in-place"


def contents(folder):
    return {str(path.relative_to(folder)): path.is_file() and path.read_bytes() for path in Path(folder).rglob("*")}


@pytest.fixture
def once(cli):
    """Makes photos/, and returns what it must hold in the end. BMPs stay the same size, so only contents can tell."""
    for number in range(4):
        save(f"originals/{number % 2}/{number}.bmp", noise(20, 20, seed=number))
    shutil.copytree("originals", "photos")
    cli("blur originals -r -s 2 -o expected")
    return contents("expected")


def kill_at(step, line=BATCH):
    return subprocess.run([sys.executable, "-c", DYING, str(step), *line.split()], capture_output=True).returncode


@pytest.mark.parametrize("seed", range(8))
def test_a_batch_killed_at_any_moment_is_finished(cli, once, seed):
    random = np.random.default_rng(seed)
    assert kill_at(2 + 6 * seed + random.integers(6)) == -9  # The record is there from the second step on.
    shutil.copytree("photos", "moved")  # With other inodes and times, as on another machine.
    shutil.rmtree("photos")
    os.rename("moved", "photos")
    kill_at(random.integers(20), BATCH + " --skip-existing")
    cli(BATCH + " --skip-existing")
    assert contents("photos") == once


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has nameless files")
@pytest.mark.parametrize(("step", "left"), [(0, []), (1, ["out.png"])])
def test_a_kill_as_a_new_file_gets_its_name_leaves_no_other(here, step, left):
    save("in.png", noise())
    assert kill_at(step, "blur in.png -s 1 -o out/out.png") == -9
    assert os.listdir("out") == left


def test_running_it_again_filters_nothing_twice(cli, refused, once):
    kill_at(30)
    assert "other settings" in refused("blur photos -r -s 3 --in-place")
    assert "filtered twice" in cli(BATCH).err
    assert contents("photos") == once
    assert "4 skipped" in cli(BATCH + " --skip-existing").out and contents("photos") == once


def test_a_part_of_an_unfinished_batch(cli, once):
    kill_at(20)
    for part in ("photos/1", "photos/0", "photos -r"):
        cli(f"blur {part} -s 2 --in-place --skip-existing")
    assert contents("photos") == once


def test_ctrl_c_says_how_to_go_on(shell):
    for number in range(300):
        save(f"my photos/{number}.bmp", noise(300, 300))
    process = subprocess.Popen(
        ["scalespace", "blur", "my photos", "-s", "2", "--in-place"],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while np.array_equal(load("my photos/10.bmp"), noise(300, 300)) and process.poll() is None:
        time.sleep(0.002)
    process.send_signal(signal.SIGINT)
    (line,) = process.communicate()[1].splitlines()
    assert process.returncode == 130 and "300 files" in line and " done" in line
    shell(line.partition("run: ")[2])
    assert len(set(contents("my photos").values())) == 1 and len(os.listdir("my photos")) == 300


def test_a_repeated_task_does_not_filter_again(here):
    save("a.png")
    journal = Journal.begin(["a.png"], "", "")
    assert journal.claim("a.png")
    shutil.copy("a.png", "b.png")
    os.replace("b.png", "a.png")  # The same picture under a new inode is still to be done.
    assert journal.claim("a.png")
    save("a.png", noise(seed=1))
    assert not journal.claim("a.png")


@pytest.mark.parametrize("exchanges", [True, False])
def test_a_zarr_is_replaced_in_one_piece(cli, monkeypatch, exchanges):
    if not exchanges:
        monkeypatch.setattr(atomic, "_exchange", lambda first, second: False)
    zarr.create_array("in.zarr", data=noise())
    cli("blur in.zarr -s 1 -o expected.zarr")
    cli("blur in.zarr -s 1 --in-place")
    assert contents("in.zarr") == contents("expected.zarr") and sorted(os.listdir()) == ["expected.zarr", "in.zarr"]


def test_a_replaced_file_keeps_what_is_attached_to_it(cli):
    save("in.png")
    entries = [(1, 6, -1), (2, 4, 1234), (4, 4, -1), (16, 4, -1), (32, 0, -1)]  # user:1234 may read.
    access = struct.pack("<I", 2) + b"".join(struct.pack("<2Hi", *entry) for entry in entries)
    try:
        os.setxattr("in.png", "user.rating", b"5")
        os.setxattr("in.png", "system.posix_acl_access", access)
    except (OSError, AttributeError):
        pytest.skip("this disk has no extended attributes")
    if os.geteuid() == 0:
        os.chown("in.png", 1234, 4321)
    os.chmod("in.png", 0o440)

    def attached():
        status = os.stat("in.png")
        return (
            status.st_mode,
            status.st_uid,
            status.st_gid,
            {name: os.getxattr("in.png", name) for name in os.listxattr("in.png")},
        )

    before = attached()
    assert "read-only" in cli("blur in.png -s 1 --in-place").err
    assert attached() == before


def test_names_that_one_disk_cannot_tell_apart(cli, refused, monkeypatch):
    save("in/Photo.png")
    save("in/photo.PNG")
    cli("blur in -s 1 -o out")
    monkeypatch.setattr(planning, "ignores_case", lambda folder: True)
    assert "ignores case" in refused("blur in -s 1 -o other")


def test_an_unwritable_folder_is_one_message(refused):
    for name in "abc":
        save(f"in/{name}.png")
    assert "cannot write in /proc/out" in refused("blur in -s 1 -o /proc/out")


@pytest.mark.parametrize(
    "line",
    [
        "scalespace blur in.png -s 1 -o out.png --json >/dev/full",
        "scalespace blur in.png -s 1 -o out.png --json >&-",
        "scalespace blur in.png -s 1 -o - >/dev/full",
        "scalespace blur in.png -s 1 -o - >&-",
        "scalespace compare in.png in.png >/dev/full",
        "scalespace --help >/dev/full",
        *(f"ulimit -f 20; scalespace blur in.png -t 0 -o out.{suffix}" for suffix in ("tif", "ome.tif", "npy", "zarr")),
    ],
)
def test_a_full_disk_or_a_closed_descriptor(shell, line):
    save("in.png", noise(300, 300))
    (message,) = shell(line, status=2).stderr.splitlines()
    assert "unexpected" not in message and ("cannot write" in message or "no space" in message)


def test_closed_descriptors_that_are_not_needed(shell):
    save("in.png")
    shell("scalespace blur in.png -s 1 -o out.png <&- >&- 2>&-")
    shell("scalespace blur absent.png -s 1 -o out.png 2>/dev/full", status=2)
    assert load("out.png").shape == noise().shape


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        (
            "0::/a/b",
            {"a/cpu.max": "250000 100000", "a/b/cpu.max": "max 100000", "a/b/memory.max": "5000", "memory.max": "max"},
        ),
        ("0::/a", {"a/cpu.max": "3 1", "a/memory.max": "max", "a/memory.high": "5000", "memory.high": "max"}),
        (
            "4:memory:/docker/x\n3:cpu,cpuacct:/a",
            {"cpu/a/cpu.cfs_quota_us": "150", "cpu/a/cpu.cfs_period_us": "50", "memory/memory.limit_in_bytes": "5000"}
            | {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "50"},
        ),
    ],
)
def test_limits_of_nested_control_groups(here, monkeypatch, membership, files):
    for name, text in {"membership": membership, **files}.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text + "\n")
    monkeypatch.setattr(cgroups, "_MEMBERSHIP", "membership")
    monkeypatch.setattr(cgroups, "_MOUNT", ".")
    assert (list(cgroups.core_limits()), list(cgroups.memory_limits())) == ([3], [5000])


def test_a_change_of_format_and_a_newcomer(cli, once):
    kill_at(8, BATCH + " --format png")
    assert cli(BATCH + " --format png --skip-existing").out.startswith("4 files")
    assert len(list(Path("photos").rglob("*.png"))) == 4
    kill_at(30)
    save("photos/new.bmp")
    assert "photos/new.bmp" in cli(BATCH + " --skip-existing").err
