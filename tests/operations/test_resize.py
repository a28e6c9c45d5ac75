import json
import shutil
import subprocess
import zlib
from pathlib import Path

import numpy as np
import pytest
import simplejpeg
import tifffile
import zarr
from PIL import Image, ImageOps
from samples import CASES, frames, load, noise, save
from skimage import data
from skimage.metrics import peak_signal_noise_ratio as psnr

LANCZOS = Image.Resampling.LANCZOS


@pytest.mark.parametrize("width", [40, 200, 333, 900])
def test_a_png_is_within_50_db_of_pillow(cli, small_windows, width):
    save("in.png", photograph := data.coffee()[:200])
    assert not cli(f"resize in.png --size {width} --enlarge -o out.png").err
    ours = load("out.png")
    assert ours.shape[1] == width
    assert psnr(np.asarray(Image.fromarray(photograph).resize(ours.shape[1::-1], LANCZOS)), ours) > 50


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("more", ["--size 50", "--size 40x50 --crop"])
def test_a_reduced_jpeg_is_upright_and_in_place(cli, monkeypatch, orientation, more):
    exif = Image.Exif()
    exif[274] = orientation
    Image.fromarray(np.tile(data.astronaut(), (3, 3, 1))[:1201, :1401]).save("in.jpg", quality=92, exif=exif)
    decoded, decode = [], simplejpeg.decode_jpeg
    monkeypatch.setattr(simplejpeg, "decode_jpeg", lambda *a, **k: decoded.append(decode(*a, **k)) or decoded[-1])
    cli(f"resize in.jpg {more} -o out.png")
    assert [each.shape for each in decoded] == [(151, 176, 3)]
    upright, ours = ImageOps.exif_transpose(Image.open("in.jpg")), load("out.png")
    size = (40, 50) if "crop" in more else (50, round(50 * upright.height / upright.width))
    expected = ImageOps.fit(upright, size, LANCZOS) if "crop" in more else upright.resize(size, LANCZOS)
    assert psnr(np.asarray(expected), ours) > 47


@pytest.mark.parametrize("more", ["", "--linear", "--filter area"])
def test_hidden_colours_do_not_bleed(cli, small_windows, more):
    image = np.full((60, 60, 4), (0, 65535, 0, 0), np.uint16)
    image[14:45, 14:45] = (50000, 1000, 20000, 65535)
    save("in.png", image)
    cli(f"resize in.png --scale 0.4 {more} -o out.png")
    out = load("out.png")
    assert np.abs(out[out[..., 3] > 100][:, :3].astype(int) - (50000, 1000, 20000)).max() <= 1
    assert (out[0, 0, 3], out[12, 12, 3]) == (0, 65535)


def test_linear_light_keeps_the_brightness_of_stripes(cli):
    save("in.png", np.tile(np.uint8([0, 255]), (40, 20)))
    cli("resize in.png --scale 1/4 --filter area --linear -o out.png")
    assert (load("out.png") == 188).all()


def test_a_small_picture_is_kept_and_named(cli):
    save("in.png", image := noise(12, 17, 4))
    assert "--enlarge" in cli("resize in.png --size 100 --json -o out.png").json["results"][0]["warnings"][0]
    assert np.array_equal(load("out.png"), image)
    cli("resize in.png --size 10x100 --crop -o out.png")
    assert np.array_equal(load("out.png"), image[:, 3:13])


def test_every_frame(cli):
    cli(f"resize {CASES}/recording.gif --scale 2 --filter nearest -o out.apng")
    assert np.array_equal(frames("out.apng", "RGB"), frames(CASES / "recording.gif", "RGB").repeat(2, 1).repeat(2, 2))


def _ramps(path, driver="GTiff", point=False, **place):
    """A map whose two bands are the column and the row of each pixel's centre."""
    rasterio = pytest.importorskip("rasterio")
    with rasterio.open(path, "w", driver, 150, 101, 2, dtype="uint16", crs="EPSG:32633", **place) as file:
        file.write(100 * np.indices((101, 150))[::-1] + 50)
        file.update_tags(**({"AREA_OR_POINT": "Point"} if point else {}))
    return rasterio


@pytest.mark.parametrize("more", ["--scale 0.3", "--size 30x41 --crop", "--scale 1.7"])
@pytest.mark.parametrize("kind", ["area", "point", "turned", "control points", "world file"])
def test_a_map_stays_in_place(cli, kind, more):
    rasterio = pytest.importorskip("rasterio")
    grid = rasterio.Affine(10, 2 * (kind == "turned"), 5e5, 3 * (kind == "turned"), -20, 4e6)
    points = [rasterio.control.GroundControlPoint(y, x, *(grid @ (x, y))) for x, y in [(0, 0), (150, 7), (9, 90)]]
    place = {"gcps": points} if kind == "control points" else {"transform": grid}
    place |= {"profile": "baseline", "tfw": "yes"} if kind == "world file" else {}
    _ramps("in.tif", point=kind == "point", **place)
    cli(f"resize in.tif {more} -o out.tif")
    with rasterio.open("out.tif") as file:
        transform, values = rasterio.transform.from_gcps(file.gcps[0]) if file.gcps[0] else file.transform, file.read()
    rows, columns = np.indices(values.shape[1:]) + 0.5
    error = np.array(~grid @ (transform @ (columns, rows))) - values / 100
    assert np.abs(error[:, 6:-6, 6:-6]).max() < 0.04
    assert Path("out.tfw").exists() == (kind == "world file")


def test_no_data_stays_out(cli):
    rasterio = pytest.importorskip("rasterio")
    heights = np.full((1, 40, 40), 700, np.int16)
    heights[:, :, 21:] = -9999
    place = {"crs": "EPSG:32633", "transform": rasterio.Affine(10, 0, 0, 0, -10, 0)}
    with rasterio.open("in.tif", "w", "GTiff", 40, 40, 1, dtype="int16", nodata=-9999, **place) as file:
        file.write(heights)
    cli("resize in.tif --scale 1/4 -o out.tif")
    with rasterio.open("out.tif") as file:
        assert file.nodata == -9999 and np.array_equal(file.read(), heights[:, ::4, 1::4])


def test_microscopes_get_larger_pixels(cli):
    volume = noise(3, 40, 60, dtype="uint16")
    sizes = {"PhysicalSizeX": 0.5, "PhysicalSizeY": 0.5, "PhysicalSizeZ": 2}
    tifffile.imwrite("in.ome.tif", volume, photometric="minisblack", metadata={"axes": "ZYX", **sizes})
    cli("resize in.ome.tif --scale 1/4 -o out.ome.tif")
    stated = tifffile.xml2dict(tifffile.tiffcomment("out.ome.tif"))["OME"]["Image"]["Pixels"]
    assert [stated[name] for name in (*sizes, "SizeX", "SizeY", "SizeZ")] == [2, 2, 2, 15, 10, 3]

    notes = {"axes": "ZYX", "unit": "um", "spacing": 2, "xorigin": 8}
    tifffile.imwrite("in.tif", volume, imagej=True, resolution=(2, 2), metadata=notes)
    cli("resize in.tif --scale 1/4 -o out.tif")
    with tifffile.TiffFile("out.tif") as file:
        assert file.pages.first.resolution == (0.5, 0.5)
        assert (file.imagej_metadata["spacing"], file.imagej_metadata["xorigin"]) == (2, 2)

    cli("blur in.ome.tif -s 0 -o in.ome.zarr")
    cli("resize in.ome.zarr --size 10x10 --crop -o out.ome.zarr")
    level = zarr.open_group("out.ome.zarr").attrs["ome"]["multiscales"][0]["datasets"][0]
    # The first new pixel covers the columns from 10 to 13 and the rows from 0 to 3.
    assert [each[each["type"]] for each in level["coordinateTransformations"]] == [[2, 2, 2], [0, 0.75, 5.75]]


@pytest.mark.skipif(not shutil.which("exiftool"), reason="exiftool is not installed")
def test_a_photographs_metadata_follows(cli):
    resource = b"Photoshop 3.0\x008BIM\x03\xed\0\0\0\0\0\x10" + bytes([0, 72, 0, 0, 0, 1, 0, 1]) * 2
    segment = b"\xff\xed" + (len(resource) + 2).to_bytes(2) + resource
    Image.fromarray(noise(1200, 2400, 3)).save("in.jpg", dpi=(300, 300), extra=segment)
    tags = {
        **dict.fromkeys(["EXIF:XResolution", "XMP-tiff:YResolution", "Photoshop:XResolution"], (300, 15)),
        "Photoshop:YResolution": (300, 15),
        "EXIF:FocalPlaneXResolution": (5000, 250),
        "EXIF:ExifImageWidth": (2400, 60),
        "EXIF:SubjectArea": ("1400 400 200 100", "40 20 10 5"),
        "XMP-GPano:FullPanoWidthPixels": (2400, 120),
        "XMP-GPano:FullPanoHeightPixels": (1200, 60),
        "XMP-GPano:CroppedAreaLeftPixels": (0, 30),
        "XMP-GPano:CroppedAreaTopPixels": (0, 0),
        "XMP-GPano:CroppedAreaImageWidthPixels": (2400, 60),
        "XMP-GPano:CroppedAreaImageHeightPixels": (1200, 60),
    }
    subprocess.run(["exiftool", *(f"-{tag}={old}" for tag, (old, _) in tags.items()), "in.jpg"], check=True)
    cli("resize in.jpg --size 60x60 --crop -o out.jpg")
    (found,) = json.loads(subprocess.check_output(["exiftool", "-j", "-n", "-a", "-G0:1", "out.jpg"]))
    for tag, (_, new) in (tags | {"JFIF:XResolution": (300, 15)}).items():
        group, name = tag.split(":")
        assert [value for key, value in found.items() if group in key and key.endswith(f":{name}")] == [new], tag


def test_a_pngs_scale_follows_and_its_offset_is_named(cli):
    save("in.png", noise(20, 20))
    chunks = [b"sCAL\x010.5\x000.25", b"oFFs" + bytes([0, 0, 0, 9] * 2 + [0])]
    added = b"".join((len(chunk) - 4).to_bytes(4) + chunk + zlib.crc32(chunk).to_bytes(4) for chunk in chunks)
    plain = Path("in.png").read_bytes()
    Path("in.png").write_bytes(plain[:33] + added + plain[33:])  # After the header.
    assert "offset" in cli("resize in.png --scale 0.5 -o out.png").err
    assert b"sCAL\x011\x000.5" in Path("out.png").read_bytes()


def test_refusals(refused):
    save("in.png")
    save("signal.npy", noise(9))
    assert "--size" in refused("resize in.png -o out.png")
    assert "scale" in refused("resize in.png --size 50% -o out.png")
    assert "--max-megapixels" in refused("resize in.png --scale 5000 -o out.png")
    assert "--volume" in refused("resize in.png --scale 2 --volume -o out.png")
    assert "signal" in refused("resize signal.npy --scale 2 -o out.npy")


def test_averaging_the_numbers_of_a_palette_is_told(cli):
    table = np.arange(768, dtype=np.uint16) * 85
    tifffile.imwrite("a.tif", noise(), photometric="minisblack", extratags=[(320, "H", 768, table, True)])
    assert "--filter nearest" in cli("resize a.tif --scale 1/2 -o out.tif").err
    assert "--filter nearest" not in cli("resize a.tif --scale 1/2 --filter nearest -o out.tif").err
