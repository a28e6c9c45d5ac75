"""Folders, patterns, pipes, and losing nothing."""

import os
import pty
import signal
import stat
import subprocess
import threading
import time
from pathlib import Path

import numpy as np
import pytest
from samples import load, noise, peak_megabytes, save

from scalespace_cli import blur
from scalespace_cli.batch.local_workers import Budget
from scalespace_cli.files import atomic


def tree(folder):
    return sorted(str(path.relative_to(folder)) for path in Path(folder).rglob("*") if path.is_file())


@pytest.fixture
def photos(here):
    for name in ("a.png", "b.jpg", "deep/c.tif"):
        save(f"photos/{name}")
    Path("photos/notes.txt").write_text("not a picture")
    Path("photos/._a.png").write_bytes(b"\0\5\26\7")


def test_trees_are_mirrored(cli, photos):
    assert cli("blur photos -s 1 -o flat").out == "2 files: 2 done\n"
    cli("blur photos -r -s 1 -o all --format bmp")
    cli("blur photos/**/*.*[gf] -s 1 -o matched")
    cli("blur photos/a.png -s 1 -o single/")
    assert [tree(name) for name in ("flat", "all", "matched", "single")] == [
        ["a.png", "b.jpg"], ["a.bmp", "b.bmp", "deep/c.bmp"], ["a.png", "b.jpg", "deep/c.tif"], ["a.png"],
    ]  # fmt: skip
    np.testing.assert_allclose(load("all/deep/c.bmp"), blur(noise(), 1), atol=0.501)


def test_one_bad_file_does_not_stop_the_rest(cli, photos):
    Path("photos/[bold]\x1b[31m.png").write_text("broken")
    finished = cli("blur photos absent.png -s 1 -o out --json", status=2)
    assert [result["status"] for result in finished.json["results"]] == ["error", "done", "done", "error"]
    assert r"photos/[bold]\x1b[31m.png: it is not an image" in finished.err and "\x1b" not in finished.err
    assert tree("out") == ["a.png", "b.jpg"]


def test_refusals_come_before_any_work(refused, photos):
    save("photos/a.bmp")
    os.mkdir("nothing")
    os.symlink("photos/a.png", "link.png")
    assert "would both be written" in refused("blur photos -s 1 -o out --format png")
    assert "no image matches" in refused("blur *.xyz -s 1 -o out/")
    assert "holds no images" in refused("blur nothing -s 1 -o out/")
    assert "name a folder" in refused("blur photos -s 1 -o out.png")
    assert "--in-place" in refused("blur photos -s 1 -o photos")
    assert "--in-place" in refused("blur photos/a.png -s 1 -o link.png")
    assert "also an input" in refused("convolve photos/b.jpg -k photos/a.png -o photos/a.png")
    assert "no output" in refused("blur photos -s 1")


def test_an_output_folder_inside_the_input_is_not_read_back(cli, photos):
    os.symlink("..", "photos/deep/loop")
    for _ in range(2):
        cli("blur photos -r -s 1 -o photos/out")
    assert tree("photos/out") == ["a.png", "b.jpg", "deep/c.tif"]


def test_in_place_and_resuming(cli, photos):
    os.chmod("photos/a.png", 0o640)
    cli("blur photos/a.png -s 1 --in-place")
    np.testing.assert_allclose(load("photos/a.png"), blur(noise(), 1), atol=0.501)
    assert stat.S_IMODE(os.stat("photos/a.png").st_mode) == 0o640
    save("out/a.png")
    assert cli("blur photos -s 1 -o out --skip-existing").out == "2 files: 1 done, 1 skipped\n"
    assert np.array_equal(load("out/a.png"), noise())


def test_permissions_links_and_devices(shell, photos):
    save("target.png")
    os.symlink("target.png", "link.png")
    shell(
        "umask 027; for out in new.png link.png /dev/null; do scalespace blur photos/a.png -s 1 -o $out || exit; done"
    )
    assert stat.S_IMODE(os.stat("new.png").st_mode) == 0o640
    assert os.path.islink("link.png") and np.array_equal(load("target.png"), load("new.png"))
    assert stat.S_ISCHR(os.stat("/dev/null").st_mode)


def test_pipes(shell, cli):
    save("a.png", noise(600, 600))
    shell("cat a.png | scalespace blur - -s 2 -o - | scalespace blur - -s 2 -o b.png")
    cli("blur a.png -s 2 -o c.png")
    cli("blur c.png -s 2 --in-place")
    assert Path("b.png").read_bytes() == Path("c.png").read_bytes()
    assert shell("scalespace blur <(cat a.png) -t 0 -o - --format tiff | head -c 2").stderr == ""
    assert shell("scalespace compare a.png | true").stderr == ""


def on_a_terminal(line):
    ours, theirs = pty.openpty()
    process = subprocess.Popen(
        line, shell=True, stdout=theirs, stderr=theirs, env={**os.environ, "COLUMNS": "80", "TERM": "xterm"}
    )
    os.close(theirs)
    shown = b""
    with open(ours, "rb", buffering=0) as screen, pytest.raises(OSError):
        while True:
            shown += screen.read(4096)
    return process.wait(), shown.decode()


def test_terminals_get_bars_and_tables_but_no_binary(shell):
    save("[red].png", noise(700, 700))
    status, shown = on_a_terminal("scalespace blur '[red].png' -s 1 -o -")
    assert status == 2 and "garble the terminal" in shown and "PNG" not in shown
    restoring = "scalespace restore '[red].png' --psf disk:2 -m tv -o out.png"
    assert "━" in on_a_terminal(restoring)[1] and shell(restoring).stderr == ""
    shown = on_a_terminal("scalespace compare '[red].png'")[1]
    assert "───" in shown and "[red].png" in shown


def test_a_full_disk_leaves_the_input_whole(shell):
    save("in.png", noise(300, 300))
    before = Path("in.png").read_bytes()
    message = shell("ulimit -f 20; scalespace blur in.png -s 0.3 --in-place", status=2).stderr
    assert "cannot write in.png" in message
    assert os.listdir() == ["in.png"] and Path("in.png").read_bytes() == before


def test_a_failure_leaves_nothing_where_files_cannot_be_nameless(here, monkeypatch):
    monkeypatch.delattr(os, "O_TMPFILE", raising=False)
    with pytest.raises(KeyError), atomic.open_output("out.png") as stream:
        stream.write(b"half")
        assert len(os.listdir()) == 1
        raise KeyError
    assert os.listdir() == []


@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143), (signal.SIGKILL, -9)])
def test_a_signal_in_mid_write_leaves_nothing(shell, number, status):
    save("in.png", noise(1500, 1500))
    process = subprocess.Popen(
        ["scalespace", "stack", "in.png", "-t", "1..64", "--levels", "900", "-o", "out/stack.apng"],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while not os.path.exists("out") and process.poll() is None:
        time.sleep(0.01)
    time.sleep(0.2)
    process.send_signal(number)
    assert (process.communicate()[1], process.returncode, os.listdir("out")) == (b"", status, [])


def test_memory_does_not_grow_with_the_number_of_files(here):
    save("one.png", noise(128, 128, 3))
    for folder, count in (("few", 100), ("many", 2000)):
        for number in range(count):
            os.makedirs(f"{folder}/{number % 7}", exist_ok=True)
            os.link("one.png", f"{folder}/{number % 7}/{number}.png")
    few, many = (peak_megabytes("blur", folder, "-r", "-s", 2, "-o", f"{folder}-out") for folder in ("few", "many"))
    assert len(tree("many-out")) == 2000 and many < few + 6


def test_tasks_that_do_not_fit_together_take_turns():
    budget, entered = Budget(100), threading.Event()

    def second():
        with budget.account() as claim:
            claim(60)
            entered.set()

    with budget.account() as claim:
        claim(500)  # Alone, even this may run.
        threading.Thread(target=second).start()
        assert not entered.wait(0.1)
    assert entered.wait(30)
