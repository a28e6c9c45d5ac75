"""--frames, and what happens to further images in a pipe without it."""

import io
import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from samples import load, noise, save
from scipy import ndimage

from scalespace_cli import InputError
from scalespace_cli.files.formats import ReadOptions
from scalespace_cli.files.frames import split_frames

SCALESPACE = [sys.executable, "-m", "scalespace_cli"]
KINDS = ["PPM", "PNG", "BMP", "JPEG"]


def encoded(pixels, kind, **options):
    Image.fromarray(pixels).save(stream := io.BytesIO(), kind, **options)
    return stream.getvalue()


def clip(kind, count=5):
    return [encoded(noise(20 + number, 31, 3, seed=number), kind) for number in range(count)]


def piped(line, data, status=0):
    finished = subprocess.run([*SCALESPACE, *line.split()], input=data, capture_output=True, timeout=100)
    assert finished.returncode == status, finished.stderr
    assert status == 0 or len(finished.stderr.splitlines()) == 1, finished.stderr
    return finished


def split(data, buffer_size=8192):
    return list(split_frames(io.BufferedReader(io.BytesIO(data), buffer_size), ReadOptions()))


def awkward_frames():
    pixels = noise(16, 24, 3)
    plain, thumbnail = encoded(pixels, "JPEG", quality=100), encoded(pixels[:8, :8], "JPEG")
    return [
        plain[:2] + b"\xff\xe3" + (len(thumbnail) + 2).to_bytes(2) + thumbnail + b"\xff\xff" + plain[2:],
        encoded(pixels, "JPEG", progressive=True, restart_marker_blocks=1),
        b"P5 # 7 7\n3 #\n2\n65535\n" + b"\n P5 1 1 9\n ",
        b"P4\n9 2\n\0\0\0\0",
        b"P2\n2 2 9\n1 2 # 3 4\n3 4\n",
        b"P1\n3 2\n010\n1 0 1\n",
        b"P7\nWIDTH 2\nHEIGHT 1\nDEPTH 4\nMAXVAL 255\nTUPLTYPE RGB_ALPHA\nENDHDR\nENDHDR\n\n",
        *(encoded(pixels, kind) for kind in KINDS),
    ]


@pytest.mark.parametrize("buffer_size", [1, 2, 7, 8192])
def test_the_end_of_every_frame_is_found(buffer_size):
    frames = awkward_frames()
    assert split(b"".join(frames), buffer_size) == frames
    assert split(b"\n".join(frames) + b"\0\0", buffer_size) == frames


def test_a_frame_that_is_cut_anywhere_is_an_error():
    for frame in awkward_frames():
        for length in range(1, len(frame.rstrip() if frame[:2] in (b"P1", b"P2") else frame)):
            with pytest.raises(InputError, match="cut short"):
                split(frame[:length])


@pytest.mark.parametrize("kind", KINDS)
def test_each_frame_is_filtered_in_order(kind):
    frames = clip(kind, 9)
    written = piped("convolve - --frames -k box:3 --format pnm -o -", b"".join(frames)).stdout
    expected = [
        ndimage.uniform_filter(np.asarray(Image.open(io.BytesIO(frame)), float), (3, 3, 1)).round() for frame in frames
    ]
    assert written == b"".join(encoded(each.astype(np.uint8), "PPM") for each in expected)


@pytest.mark.parametrize(
    "line",
    [
        "blur -s 2 -e mean",
        "sharpen",
        "spectrum",
        "restore --psf box:3 -m wiener",
        "detect --kind edges",
        "poisson --range auto",
        "stack -t 1,4",
    ],
)
def test_a_frame_gets_what_it_would_get_alone(line):
    frames = clip("PNG", 2)
    alone = b"".join(piped(f"{line} - -o -", frame).stdout for frame in frames)
    assert piped(f"{line} - --frames -o -", b"".join(frames)).stdout == alone


def test_a_large_frame_has_the_pixels_that_windows_give():
    frame = encoded(noise(1080, 1920, 3), "PPM")
    assert piped("blur - --frames -s 10 -o -", frame * 2).stdout == piped("blur - -s 10 -o -", frame).stdout * 2


def test_each_frame_gets_its_own_noise():
    first, second = split(piped("degrade - --noise 5 --frames -o -", clip("PPM", 1)[0] * 2).stdout)
    assert first != second


@pytest.mark.parametrize("kind", KINDS)
def test_a_result_does_not_wait_for_the_next_frame(kind):
    command = [*SCALESPACE, "blur", "-", "--frames", "-s", "0", "--format", "pnm", "-o", "-"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        for frame in clip(kind, 3):
            process.stdin.write(frame)
            process.stdin.flush()
            expected = encoded(np.asarray(Image.open(io.BytesIO(frame))), "PPM")
            assert process.stdout.read(len(expected)) == expected
        process.stdin.write(b"P5 1 1 0\n\0")  # Nor does an error wait for the pipe to close.
        process.stdin.flush()
        assert process.wait(100) == 2 and b"frame 4" in process.stderr.read()


@pytest.mark.parametrize("kind", KINDS)
def test_a_truncated_last_frame_is_an_error_after_the_whole_ones(kind):
    finished = piped("blur - --frames -s 1 -o -", b"".join(clip(kind))[:-1], status=2)
    assert b"frame 5: it is cut short" in finished.stderr and len(split(finished.stdout)) == 4


def test_a_reader_that_leaves_ends_an_endless_pipe(shell):
    save("frame.ppm", noise(200, 200, 3))
    shell("set +o pipefail; while cat frame.ppm; do :; done | scalespace blur - --frames -s 1 -o - | head -c 9 >head")


def test_memory_does_not_grow_with_the_frames(shell):
    save("frame.ppm", noise(600, 600, 3))
    launcher = "import os, sys; print(os.wait4(os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ), 0)[2].ru_maxrss)"
    blur = f"{sys.executable} -S -c '{launcher}' scalespace blur - --frames -s 1 -j 2 -o /dev/null"
    few, many = (int(shell(f"cat {'frame.ppm ' * count} | {blur}").stdout) for count in (20, 200))
    assert many < 1.3 * few


def test_frames_go_to_a_folder_or_to_one_pnm_file(here):
    frames = clip("PPM", 3)
    report = json.loads(piped("blur - --frames -s 0 --json -o out/", b"".join(frames)).stdout)
    assert report["results"][0]["frames"] == 3
    assert [encoded(load(f"out/frame-00000{number}.png"), "PPM") for number in (1, 2, 3)] == frames
    piped("blur - --frames -s 0 -o all.ppm", b"".join(frames))
    piped("blur - --frames -s 1 -o all.ppm", b"".join(frames)[:-1], status=2)
    assert Path("all.ppm").read_bytes() == b"".join(frames)


def test_a_warning_is_given_once():
    assert piped("convolve - --frames -k laplacian -o -", b"".join(clip("PPM"))).stderr.count(b"clipped") == 1


@pytest.mark.parametrize(
    ("line", "data", "words"),
    [
        ("-o -", b"", "it is empty"),
        ("-o -", b"P6 99999 99999 255\n", "--max-megapixels"),
        ("-o -", b"GIF89a", "no PNM, PNG, BMP or JPEG"),
        ("-o - --format tiff", b"P5 1 1 255\n\0", "cannot follow one another"),
        ("-o one.png", b"P5 1 1 255\n\0", "give -o -"),
        ("-o - --dry-run", b"", "leave out --dry-run"),
        ("other.png -o out/", b"", "the only input"),
    ],
)
def test_refusals(here, line, data, words):
    assert words in piped(f"blur - --frames -s 1 {line}", data, status=2).stderr.decode()
    assert not list(here.iterdir())


def test_what_is_no_sequence_of_images_is_refused(refused):
    assert "--frames" in refused("detect - --frames")
    assert "only one of the frames" in refused("stack - --frames --sheet sheet.png -o -")


@pytest.mark.parametrize("kind", [*KINDS, "TIFF", "WEBP"])
def test_without_the_flag_further_images_are_not_lost(kind):
    frame = clip(kind, 1)[0]
    assert b"--frames" in piped("blur - -s 1 -o -", frame * 3, status=2).stderr
    piped("blur - -s 1 -o -", frame + b"\n")


def test_without_the_flag_pages_and_attachments_are_as_in_a_file(here):
    piped("blur - -s 1 -o pages.npy", clip("PPM", 1)[0] * 3)
    assert len(load("pages.npy")) == 3
    phone = encoded(noise(16, 16, 3), "MPO", save_all=True, append_images=[Image.new("L", (8, 8))])
    assert b"left out" in piped("blur - -s 1 -o -", phone).stderr
    for data in (b"P2 1 1 9 1\n" * 2, clip("PPM", 1)[0] + clip("PNG", 1)[0]):
        assert b"more images" in piped("blur - -s 1 -o pages.npy", data, status=2).stderr


@pytest.mark.skipif(not shutil.which("ffmpeg"), reason="ffmpeg is not installed")
@pytest.mark.parametrize("codec", ["ppm", "ppm -pix_fmt rgb48be", "pam -pix_fmt rgba", "png", "bmp", "mjpeg"])
def test_between_two_ffmpeg_commands(shell, codec):
    first = f"ffmpeg -v error -f lavfi -i testsrc=s=65x48 -frames:v 10 -f image2pipe -c:v {codec} -"
    last = f"ffmpeg -v error -f image2pipe -c:v {codec.split()[0]} -i - -f rawvideo -pix_fmt gray"
    shell(f"{first} | {last} before; {first} | scalespace blur - --frames -s 2 -m sampled -o - | {last} after")
    before, after = (np.fromfile(name, np.uint8).reshape(10, 48, 65) for name in ("before", "after"))
    assert np.abs(after - ndimage.gaussian_filter(before.astype(float), (0, 2, 2))).mean() < 1
