"""A batch touches only the user's pictures, says what it would do, and loses nothing to another run."""

import os
import shutil
import signal
import subprocess
import sys
from functools import reduce
from pathlib import Path

import numpy as np
import pytest
import tifffile
import zarr
from photographs import encoded, ramp, with_segment
from PIL import Image
from samples import CASES, load, noise, save

from scalespace_cli.batch import resuming
from scalespace_cli.batch.journal import Journal
from scalespace_cli.files import atomic
from scalespace_cli.files.formats import png


def contents(folder="."):
    return {str(path): path.is_file() and path.read_bytes() for path in Path(folder).rglob("*")}


def changed_since(before):
    after = contents()
    return sorted(path for path in before | after if before.get(path) != after.get(path))


def copy_of_picture(path):
    save("picture.png")
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    os.replace("picture.png", path)


PROTECTED = [".git/lfs/objects/ab", ".hg", ".svn/pristine", "deep/@eaDir/a.png", "__MACOSX", ".Trash-1000/files"]


@pytest.mark.parametrize("inputs", ["tree -r", "tree/**/*", "tree/* -r", "tree/.* tree/*.png -r"])
def test_version_control_and_caches_are_never_entered(cli, inputs):
    save("tree/a.png")
    for folder in PROTECTED:
        copy_of_picture(f"tree/{folder}/object")
        copy_of_picture(f"tree/{folder}/b.png")
    os.symlink(".git/lfs", "tree/link")
    before = contents()
    assert "warning" not in cli(f"blur {inputs} -s 2 --in-place", status=None).err
    assert changed_since(before) == ["tree/a.png"]


def test_nothing_is_written_through_a_link_into_version_control(cli, refused):
    save("repo/.git/annex/objects/a.png")
    save("b.png")
    os.symlink(".git/annex/objects/a.png", "repo/a.png")
    for line in ("repo --in-place", "repo/a.png --in-place", "b.png -o repo/a.png", "repo/.git -r --in-place"):
        assert "another program" in refused(f"blur -s 2 {line}")
    assert "another program" in refused("blur -s 2 repo/.git/annex/objects/a.png --in-place")
    cli("blur repo -s 2 -o out")
    assert os.listdir("out") == ["a.png"]


@pytest.mark.parametrize(
    "doubtful", ["store/ab12", "a.png_original", ".cache/x/b.png", ".b.png", "node_modules/b.png", "cache/b.png"]
)
def test_what_is_not_plainly_a_picture_is_named_and_left(cli, doubtful):
    save("tree/a.png")
    copy_of_picture(f"tree/{doubtful}")
    os.makedirs("tree/cache", exist_ok=True)
    Path("tree/cache/CACHEDIR.TAG").write_text("Signature: 8a477f597d28d172789f06886806bc55")
    before = contents()
    assert f"passed over tree/{doubtful.split('/')[0]}" in cli("blur tree -r -s 2 --in-place").err
    assert changed_since(before) == ["tree/a.png"]
    cli(f"blur tree/{doubtful} -s 2 --in-place")
    assert Path(f"tree/{doubtful}").read_bytes() == Path("tree/a.png").read_bytes()


def test_a_picture_without_a_suffix_is_still_copied(cli):
    copy_of_picture("tree/scan")
    assert cli("blur tree -s 2 -o out").err == "" and os.listdir("out") == ["scan"]


@pytest.mark.parametrize("inputs", ["tree/**/*.png", "tree -r", "tree/** -r", "tree/*/*.png tree/*.png"])
def test_links_give_each_file_once(cli, inputs):
    for name in ("a.png", "m/b.png", "trip [2024]/c.png"):
        save(f"tree/{name}")
    save("outside.png")
    for link, target in {"up": "..", "m/up": "..", "m/again": ".", "early": "m", "m/trip": "../trip [2024]"}.items():
        os.symlink(target, f"tree/{link}")
    found = [result["input"] for result in cli(f"blur {inputs} -s 1 -o out --json").json["results"]]
    assert sorted(found) == ["tree/a.png", "tree/m/b.png", "tree/trip [2024]/c.png"]


def test_brackets_in_a_folders_name(cli):
    save("trips/trip [2024]/day/a.png")
    cli("blur -s 1 -o first", "trips/trip [2024]/*/*.png")
    cli("blur -s 1 -o second", "*/trip [2024]/day/[a-c].png")
    assert os.path.exists("first/day/a.png") and os.path.exists("second/trips/trip [2024]/day/a.png")


def test_a_link_and_its_target_are_filtered_once(cli):
    save("tree/a.png")
    os.symlink("a.png", "tree/b.png")
    cli("blur tree/a.png -s 2 -o once.png")
    cli("blur tree -s 2 --in-place")
    assert np.array_equal(load("tree/a.png"), load("once.png")) and os.path.islink("tree/b.png")


def test_an_output_folder_among_the_inputs_says_what_it_replaces(cli):
    save("photos/a.png")
    assert cli("blur photos -r -s 1 -o photos/2024").err == ""
    assert "replaces 1 file there" in cli("blur photos -r -s 1 -o photos/2024").err


def test_a_new_format_in_place_says_what_it_overwrites(cli):
    save("a.bmp")
    save("a.png")
    assert "a.png is there already" in cli("blur a.bmp -s 1 --in-place --format png").err


@pytest.mark.parametrize("files", [1, 6])
def test_runs_at_once_lose_no_result(shell, files):
    for number in range(files):
        original = save(f"photos/{number}.png", noise(400, 400))
    command = ["scalespace", "blur", "photos", "-s", "3", "--in-place", "--region"]
    runs = [subprocess.Popen([*command, f"{100 * box},0,50,50"], stderr=subprocess.PIPE) for box in range(3)]
    errors = [run.communicate()[1] for run in runs]
    assert all(
        b"another run" in error if run.returncode else not error for run, error in zip(runs, errors, strict=True)
    )
    assert len(os.listdir("photos")) == files and any(run.returncode == 0 for run in runs)
    for path in Path("photos").iterdir():
        blurred = [(load(path) != original)[:50, 100 * box : 100 * box + 50].any() for box in range(3)]
        assert blurred == [run.returncode == 0 for run in runs]


def test_the_lock_is_given_up_by_a_killed_process(cli, refused, monkeypatch):
    monkeypatch.setattr(resuming, "_PATIENCE", 0)
    save("a.png")
    save("b.png")
    holder = "from scalespace_cli.batch.journal import Journal; Journal.begin(['a.png'], '', ''); print(); input()"
    with subprocess.Popen([sys.executable, "-u", "-c", holder], stdin=-1, stdout=-1) as process:
        process.stdout.readline()
        assert "another run" in refused("blur a.png -s 1 --in-place")
        cli("blur b.png -s 1 --in-place")
        process.kill()
    cli("blur a.png -s 1 --in-place")
    assert np.array_equal(load("a.png"), load("b.png")) and sorted(os.listdir()) == ["a.png", "b.png"]


def test_a_file_that_another_program_saves_meanwhile_is_not_replaced(cli, monkeypatch):
    save("a.png")
    encode = png.encode
    monkeypatch.setattr(png, "encode", lambda *arguments: (encode(*arguments), save("a.png", noise(5, 5))))
    assert "changed it meanwhile" in cli("blur a.png -s 1 --in-place", status=2).err
    assert np.array_equal(load("a.png"), noise(5, 5))


@pytest.mark.parametrize(
    "line",
    [
        "blur maps -s 1 --in-place",
        "blur maps -s 1 -o out/deep --format png",
        "blur a.png -s 1 -o maps/pyramid.tif",
        "blur a.png -s 1 -o a.zarr",
        "stack a.png -t 1,2 -o levels/ --sheet sheet.png",
        "detect maps -o blobs.csv",
        "detect maps -o tables/",
        "restore a.png --psf disk:1 -m wiener --save-psf psf.npy -o b.png",
    ],
)
def test_a_dry_run_lists_what_the_real_one_then_does(cli, line):
    shutil.copytree(CASES / "side-files", "maps")
    save("a.png")
    before = contents()
    listed, results = cli(f"{line} --dry-run").out.splitlines(), cli(f"{line} --dry-run --json").json["results"]
    assert contents() == before and {result["status"] for result in results} == {"planned"}
    cli(line)
    touched = {path.partition(".zarr/")[0] + ".zarr" * (".zarr/" in path) for path in changed_since(before)}
    verbs = {(False, True): "write", (True, True): "replace", (True, False): "delete"}
    done = [(verbs[path in before, os.path.exists(path)], path) for path in touched if "." in path]
    assert sorted(listed) == sorted(f"would {verb} {path}" for verb, path in done)
    assert all(any(path in result[f"would_{verb}"] for result in results) for verb, path in done)


def test_a_dry_run_foresees_refusals_and_skips(cli):
    save("in/a.png")
    save("out/a.png")
    Path("in/b.png").write_text("broken")
    finished = cli("blur in -s 1 -o out --skip-existing --dry-run", status=2)
    assert finished.out == "would skip in/a.png\n" and "in/b.png: it is not an image" in finished.err


# The command, on a system that cannot swap two folders, with a signal after the n-th rename.
SIGNALLED = """
import os, sys
from scalespace_cli.cli.entry_point import main
from scalespace_cli.files import atomic
atomic._exchange = lambda first, second: False
number, left, rename = int(sys.argv.pop(1)), int(sys.argv.pop(1)), os.rename
def counted(*paths):
    global left
    rename(*paths)
    left -= 1
    if not left:
        os.kill(os.getpid(), number)
os.rename = counted
main()
"""


@pytest.mark.parametrize(("number", "renames"), [(signal.SIGTERM, 1), (signal.SIGKILL, 1), (signal.SIGKILL, 3)])
def test_a_signal_between_the_renames_loses_no_zarr(cli, number, renames):
    zarr.create_array("maps/in.zarr", data=noise())
    cli("blur maps/in.zarr -s 1 -o once.zarr")
    line = "blur maps -s 1 --in-place"
    assert subprocess.run([sys.executable, "-c", SIGNALLED, str(int(number)), str(renames), *line.split()]).returncode
    if number == signal.SIGTERM:
        assert np.array_equal(zarr.load("maps/in.zarr"), noise())
    cli(line + " --skip-existing")
    assert np.array_equal(zarr.load("maps/in.zarr"), zarr.load("once.zarr"))


def test_a_zarr_is_on_the_disk_before_it_replaces_another(cli, monkeypatch):
    zarr.create_array("in.zarr", data=noise(), chunks=(6, 6))
    synced, at_the_swap, exchange = set(), set(), atomic._exchange
    monkeypatch.setattr(os, "fsync", lambda descriptor: synced.add(os.fstat(descriptor).st_ino))
    monkeypatch.setattr(atomic, "_exchange", lambda *paths: at_the_swap.update(synced) or exchange(*paths))
    cli("blur in.zarr -s 1 --in-place")
    assert {path.stat().st_ino for path in Path("in.zarr").rglob("*")} <= at_the_swap


def test_the_record_of_a_zarr_survives_a_move(cli):
    zarr.create_array("first/in.zarr", data=noise(), compressors=None)
    journal = Journal.begin(["first/in.zarr"], "", "")
    journal.claim("first/in.zarr")
    journal.unlock()
    shutil.copytree("first", "second", copy_function=shutil.copyfile)
    Path("second/in.zarr/.DS_Store").write_text("a file manager's")
    (moved,) = Journal.around(["second/in.zarr"])
    assert not moved.is_done("second/in.zarr")
    zarr.open_array("second/in.zarr")[5, 5] += 1
    assert moved.is_done("second/in.zarr")


def write_stereo_pair():
    Image.fromarray(ramp()).save("in.jpg", "MPO", save_all=True, append_images=[Image.fromarray(ramp()[::-1])])
    return "in.jpg"


def write_slide():
    with tifffile.TiffWriter("in.tif") as writer:
        writer.write(noise(64, 64, 3), metadata=None)
        writer.write(noise(10, 40, 3), metadata=None, subfiletype=1)
    return "in.tif"


def write_misnamed():
    save("in.png", noise(8, 8, 4))
    return shutil.move("in.png", "in.jpg")


@pytest.mark.parametrize(
    "write",
    [
        lambda: shutil.copy(CASES / "bands.jxl", "."),
        lambda: shutil.copytree(CASES / "extra.ome.zarr", "in.ome.zarr"),
        write_stereo_pair,
        write_slide,
        write_misnamed,
    ],
)
def test_pixels_are_never_dropped_in_place(cli, refused, write):
    path = write()
    assert "give -o" in refused(f"blur {path} -s 1 --strip all --in-place")
    assert "warning" in cli(f"blur {path} -s 1 --strip all -o out/").err


@pytest.mark.parametrize(
    "segments", [[(0xE1, b"FLIR\0\1")], [(0xE3, noise(30_000).tobytes())] * 2], ids=["FLIR", "raw"]
)
def test_thermal_data_is_not_lost_in_place(refused, segments):
    Path("in.jpg").write_bytes(reduce(lambda jpeg, segment: with_segment(jpeg, *segment), segments, encoded(ramp())))
    assert "would be lost" in refused("blur in.jpg -s 1 --in-place")


def test_other_files_in_a_zarr_are_not_lost(refused):
    zarr.create_array("in.zarr", data=noise())
    save("in.zarr/original.png")
    save("a.png")
    for line in ("in.zarr --in-place", "a.png -o in.zarr"):
        assert "also holds original.png" in refused(f"blur {line} -s 1")


def test_a_phones_video_goes_only_when_asked(cli, refused):
    Path("in.jpg").write_bytes(encoded(ramp()) + b"\0\0\0\x18ftypmp42" + bytes(99))
    assert "--strip all" in refused("blur in.jpg -s 1 --in-place")
    assert cli("blur in.jpg -s 1 --in-place --strip all").err == "" and b"ftyp" not in Path("in.jpg").read_bytes()
    Path("in.jpg").write_bytes(encoded(ramp()) + with_segment(encoded(ramp()), 0xE2, b"urn:iso:std:iso:ts:21496:-1\0"))
    assert "gain map" in cli("blur in.jpg -s 1 --in-place").err


@pytest.mark.skipif(sys.platform != "darwin", reason="it uses macOS's xattr command")
def test_a_replaced_file_keeps_its_attributes_on_macos(shell):
    save("in.png")
    line = "xattr -w rating 5 in.png && scalespace blur in.png -s 1 --in-place && xattr -p rating in.png"
    assert shell(line).stdout == "5\n"
