"""Each judge of the sweep passes a right result, and catches the faults that are planted in one."""

import base64
import io
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageCms
from samples import ROOT
from scipy import ndimage
from sweep import judges, product, reference, trial
from sweep.inputs import snapshot

pytestmark = pytest.mark.filterwarnings("ignore")


def ask(name, question, *arguments):
    if reason := judges.ask(name, judges.why_absent):
        pytest.skip(reason)
    return judges.ask(name, question, *arguments)


def faults(name, before, after, sigma=0):
    found = ask(name, judges.differences, Path(before).resolve(), Path(after).resolve(), sigma)
    return {difference.kind for difference in found}


def places(name, path):
    return [leak.detail for leak in ask(name, judges.leaks, Path(path).resolve())]


@pytest.fixture
def ground(random, here):
    """Heights, with a missing corner."""
    heights = random.uniform(100, 200, (32, 40))
    heights[:8, :8] = np.nan
    return heights


@pytest.fixture
def picture(random, here):
    return Image.fromarray(random.integers(0, 256, (32, 40, 3), np.uint8))


def test_the_reference_has_the_variance_asked_for_and_skips_missing_pixels():
    taps = reference.kernel(2)
    assert taps @ np.arange(-12, 13) ** 2 == pytest.approx(4, rel=1e-4)
    flat = np.where(np.eye(9), np.nan, 7)
    np.testing.assert_allclose(reference.blur(flat, 2), flat)


def write_map(name, heights, nodata=-1, scale=1, west=500):
    rasterio = pytest.importorskip("rasterio")
    place = {"crs": "EPSG:32632", "transform": rasterio.Affine(10, 0, west, 0, -10, 900)}
    with rasterio.open(name, "w", "GTiff", 40, 32, 1, dtype="int16", nodata=nodata, **place) as file:
        file.write(np.nan_to_num(heights, nan=-1).round(), 1)
        file.scales = [scale]
    return name


def test_rasterio_judges_values_masks_scales_and_place(ground):
    before, right = write_map("in.tif", ground), reference.blur(ground, 2)
    smeared = np.where(np.isnan(ground), np.nan, ndimage.gaussian_filter(np.nan_to_num(ground), 2))
    assert not faults("rasterio", before, write_map("right.tif", right), 2)
    for fault, after in {
        "the values are not the blur of the known pixels": write_map("smeared.tif", smeared),
        "missing pixels became known": write_map("bare.tif", right, nodata=None),
        "the scale changed": write_map("scaled.tif", right, scale=2),
        "the transform changed": write_map("moved.tif", right, west=510),
    }.items():
        assert fault in faults("rasterio", before, after, 2)
    assert places("rasterio", before) == ["transform"]


def test_rasterio_judges_side_files(ground):
    rasterio = pytest.importorskip("rasterio")
    before = write_map("in.tif", ground, nodata=None)
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=False, TIFF_USE_OVR=True), rasterio.open(before, "r+") as file:
        file.build_overviews([2])
        file.write_mask(np.isfinite(ground))
    after = write_map("out.tif", reference.blur(ground, 2), nodata=None)
    shutil.copy("in.tif.ovr", "out.tif.ovr")
    assert faults("rasterio", before, after, 2) == {"missing pixels became known", "the overviews are still sharp"}


@pytest.mark.parametrize("version", [2, 3])
def test_xarray_judges_values_missing_pixels_and_attributes(ground, version):
    xarray = pytest.importorskip("xarray")

    def write(name, heights, **attributes):
        data = xarray.Dataset({"z": (("y", "x"), heights, {"units": "m"} | attributes)})
        encoding = {"z": {"dtype": "int16", "scale_factor": 0.1, "_FillValue": -1}}
        data.to_zarr(name, zarr_format=version, encoding=encoding)
        return Path(name, "z")

    before, right = write("in.zarr", ground), reference.blur(ground, 2)
    assert not faults("xarray", before, write("right.zarr", right), 2)
    assert faults("xarray", before, write("filled.zarr", np.nan_to_num(right)), 2) == {"missing pixels became known"}
    assert faults("xarray", before, write("raised.zarr", ground + 0.1)) == {"the values changed"}
    assert faults("xarray", before, write("feet.zarr", ground, units="ft")) == {"attributes changed"}
    assert places("xarray", write("placed.zarr", ground, site_lat=48.1, opacity=1)) == ["site_lat"]


def test_libvips_judges_colour_orientation_and_blur(picture):
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    swapped = profile.replace(b"rXYZ", b"....").replace(b"gXYZ", b"rXYZ").replace(b"....", b"gXYZ")
    upside_down = Image.Exif()
    upside_down[0x112] = 3
    picture.save("plain.png")
    picture.save("srgb.png", icc_profile=profile)
    picture.save("swapped.png", icc_profile=swapped)
    picture.rotate(180).save("turned.tif", exif=upside_down)
    blurred = reference.blur(np.moveaxis(np.array(picture, float), 2, 0), 2)
    Image.fromarray(np.moveaxis(blurred, 0, 2).round().astype(np.uint8)).save("blurred.png")
    assert not faults("libvips", "srgb.png", "plain.png")
    assert not faults("libvips", "turned.tif", "plain.png")
    assert not faults("libvips", "plain.png", "blurred.png", 2)
    assert faults("libvips", "swapped.png", "plain.png") == {"it looks different"}
    assert faults("libvips", "plain.png", "plain.png", 2) == {"it looks different"}


def xmp(properties):
    return (
        '<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
        f'<rdf:Description xmlns:own="urn:own" {properties}/></rdf:RDF></x:xmpmeta>'
    ).encode()


def test_exiftool_judges_tags_pictures_and_places(picture):
    small = io.BytesIO()
    picture.save(small, "JPEG")
    picture.save("plain.jpg")
    picture.save("tagged.jpg", xmp=xmp('own:Rating="4" own:City="Ulm" own:GPSLatitude="0"'))
    picture.save("nested.jpg", xmp=xmp(f'own:Anything="{base64.b64encode(small.getvalue()).decode()}"'))
    Path("appended.jpg").write_bytes(Path("plain.jpg").read_bytes() + small.getvalue())
    assert not faults("exiftool", "tagged.jpg", "tagged.jpg") and not faults("exiftool", "nested.jpg", "plain.jpg")
    assert faults("exiftool", "tagged.jpg", "plain.jpg") == {"XMP tags were lost or changed"}
    for name in ("nested.jpg", "appended.jpg"):
        assert faults("exiftool", name, name) == {"an embedded picture survives"}
    assert places("exiftool", "tagged.jpg") == ["XMP:XMP-own:City"]


@pytest.mark.parametrize(
    ("result", "kinds"),
    [
        ({}, {"XMP tags were lost or changed"}),
        ({"warnings": ["left out: its comment"]}, {"XMP tags were lost or changed"}),
        ({"warnings": ["left out: its XMP"]}, set()),
        ({"error": "it is damaged; get a whole copy"}, set()),
        ({"error": "unexpected KeyError: 3"}, {"the refusal is not one clear line"}),
    ],
)
def test_only_a_warning_that_names_it_or_a_clear_refusal_passes(picture, monkeypatch, result, kinds):
    ask("exiftool", judges.why_absent)
    picture.save("plain.jpg")
    picture.save("tagged.jpg", xmp=xmp('own:Rating="4"'))
    monkeypatch.setattr(product, "blur", lambda *_: result | {"output": Path("plain.jpg").resolve()})
    assert {finding.kind for finding in trial.try_file(Path("tagged.jpg").resolve(), ["exiftool"]).findings} == kinds


def test_the_sweep_passes_a_sound_map(ground, here):
    write_map("map.tif", ground)
    command = [sys.executable, "-m", "tests.sweep", here, "--judges", "rasterio", "--jobs", "1"]
    finished = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert finished.returncode == 0 and "Judged by rasterio: 1" in finished.stdout, finished


def test_a_snapshot_shows_a_changed_or_added_file(here):
    Path("a").write_text("1")
    before = snapshot(here)
    assert snapshot(here) == before
    Path("a").write_text("2")
    Path(".b").mkdir()
    assert {path.name for path, _ in before.items() ^ snapshot(here).items()} == {"a", ".b"}
