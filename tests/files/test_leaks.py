"""No unfiltered picture hides in the metadata, no location survives --strip gps, and positions follow the picture."""

import base64
import gzip
import shutil
import struct
from pathlib import Path

import numpy as np
import pytest
import rasterio
import tifffile
import zarr
from photographs import PREVIEW, encoded, exiftool, needs_exiftool, ramp, with_segment, xmp_packet
from PIL import Image, ImageOps, PngImagePlugin
from samples import CASES, load, noise

from scalespace_cli.files.metadata.embedded_pictures import holds_picture

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
CODED = base64.b64encode(PREVIEW).decode()


@pytest.mark.parametrize("format", ["JPEG", "PNG", "GIF", "WEBP", "TIFF", "BMP", "AVIF", "JPEG2000", "PPM"])
@pytest.mark.parametrize(
    "code",
    [
        base64.b64encode,
        base64.encodebytes,
        base64.urlsafe_b64encode,
        lambda data: b"data:image/any;base64," + base64.b64encode(data),
        lambda data: data.hex("\n", -36).encode(),
        lambda data: base64.b64encode(gzip.compress(data)),
    ],
)
def test_a_picture_is_recognised_however_it_is_coded(format, code):
    assert holds_picture(code(encoded(noise(8, 8, 3), format)))


def test_words_and_digests_are_no_pictures(random):
    texts = ["P6 2024 " + "a caption that goes on " * 9, "a" * 70_000, "BM " * 40]
    assert not any(map(holds_picture, [*texts, *(random.bytes(64).hex() for _ in range(300))]))


@pytest.mark.parametrize("suffix", ["jpg", "png", "tif", "webp"])
@pytest.mark.parametrize("name", ["xmp-original.jpg", "xmp-in-exif.jpg"])
def test_pictures_in_xmp(cli, name, suffix):
    cli(f"blur -s 2 -o out.{suffix}", CASES / name)
    data = Path(f"out.{suffix}").read_bytes()
    assert b"/9j/" not in data and (b"RelitInputImageMime" if "original" in name else b"GPSLatitude") in data


def write_in_png():
    texts = PngImagePlugin.PngInfo()
    texts.add_text("original", CODED, zip=True)
    texts.add_itxt("Comment", "before: " + CODED)
    texts.add_text("Title", "kept")
    Image.fromarray(ramp()).save("in.png", pnginfo=texts)
    return "png", lambda: Image.open("out.png").text


def write_in_exif():
    exif = Image.Exif()
    exif[315] = "kept"
    exif.get_ifd(34665).update({37510: b"ASCII\0\0\0" + CODED.encode(), 50000: encoded(noise(), "PNG")})
    Path("in.jpg").write_bytes(encoded(ramp(), exif=exif))
    return "jpg", lambda: Image.open("out.jpg").info["exif"]


def write_in_iptc():
    fields = b"\x1c\2\5\0\4kept\x1c\2\xe1" + struct.pack(">H", len(PREVIEW)) + PREVIEW
    resources = [(0x404, fields), (4000, b"a plug-in's" + PREVIEW)]
    packed = (b"8BIM" + struct.pack(">H2xI", key, len(data)) + data + bytes(len(data) % 2) for key, data in resources)
    Path("in.jpg").write_bytes(with_segment(encoded(ramp()), 0xED, b"Photoshop 3.0\0" + b"".join(packed)))
    return "jpg", lambda: Image.open("out.jpg").app["APP13"]


def write_in_gdal():
    with rasterio.open("in.tif", "w", "GTiff", 17, 12, 1, dtype="uint8") as file:
        file.write(noise(), 1)
        file.update_tags(QUICKLOOK=CODED, NOTE="kept")
    return "tif", lambda: tifffile.TiffFile("out.tif").gdal_metadata


def write_in_imagej():
    tifffile.imwrite("in.tif", noise(), imagej=True, metadata={"Info": CODED, "Properties": {"a": "kept"}})
    return "tif", lambda: tifffile.TiffFile("out.tif").imagej_metadata


def write_in_ome():
    tifffile.imwrite("in.tif", noise(), ome=True, metadata={"Description": CODED, "Name": "kept"})
    return "tif", lambda: tifffile.TiffFile("out.tif").ome_metadata


def write_in_zarr():
    zarr.create_array("in.zarr", data=noise(), attributes={"views": [{"small": CODED, "name": "kept"}]})
    return "zarr", lambda: dict(zarr.open_array("out.zarr").attrs)


@pytest.mark.parametrize(
    "write", [write_in_png, write_in_exif, write_in_iptc, write_in_gdal, write_in_imagej, write_in_ome, write_in_zarr]
)
def test_pictures_anywhere_else(cli, write):
    suffix, read = write()
    assert "embedded picture" in cli(f"blur in.{suffix} -s 2 -o out.{suffix}").err
    metadata = str(read())
    assert "kept" in metadata and not [part for part in ("/9j/", "JFIF", "PNG", "original") if part in metadata]


def test_a_whole_tiff_as_exif_loses_its_pixels(cli):
    Path("in.jpg").write_bytes(encoded(ramp(), exif=b"Exif\0\0" + encoded(sharp := noise(20, 20), "TIFF")))
    cli("blur in.jpg -s 2 -o out.jpg")
    assert sharp[5].tobytes() in Path("in.jpg").read_bytes() and sharp[5].tobytes() not in Path("out.jpg").read_bytes()


def test_sonys_metering_image(cli):
    exif, picture = Image.Exif(), noise(3000).tobytes()
    exif[271], exif.get_ifd(34665)[37500] = "SONY", b"SONY DSC \0\0\0" + bytes(18) + picture
    block = exif.tobytes()
    start = block.index(b"SONY DSC") + 12
    entry = struct.pack(">3H2I", 1, 0x940E, 7, len(picture), start + 18 - len(b"Exif\0\0"))
    Path("in.jpg").write_bytes(encoded(ramp(), exif=block[:start] + entry + block[start + len(entry) :]))
    assert "metering image" in cli("blur in.jpg -s 2 -o out.jpg").err
    assert picture[:16] not in Path("out.jpg").read_bytes()


@pytest.mark.parametrize("kind", ["slide", "preview first"])
def test_a_partial_blur_leaves_no_sharp_thumbnail(cli, refused, kind):
    picture = noise(128, 128, 3)
    with tifffile.TiffWriter("in.tif") as writer:
        if kind == "slide":
            writer.write(picture, tile=(64, 64), description="Aperio Image Library v1\n128x128", metadata=None)
            writer.write(picture[::4, ::4], description="Aperio Image Library v1\n128x128 -> 32x32", metadata=None)
        else:
            writer.write(picture[::4, ::4], subfiletype=1, metadata=None)
            writer.write(picture, metadata=None)
    line = "blur in.tif -s 3 --region 60,60,20,20 --strip all"
    assert "thumbnail" in cli(f"{line} -o out.tif").err and "give -o" in refused(f"{line} --in-place")
    assert [page.shape for page in tifffile.TiffFile("out.tif").pages] == [picture.shape]


def test_an_array_beside_an_ome_zarrs_levels(cli):
    assert "thumbnail" in cli("blur -s 2 -o out.ome.zarr", CASES / "extra.ome.zarr").err
    assert list(zarr.open_group("out.ome.zarr").keys()) == ["0"]


@pytest.mark.parametrize("name", ["xmp-in-exif.jpg", "drone.jpg", "gdal-gps.tif", "place.zarr"])
def test_coordinates_under_any_name(cli, name):
    warning = cli(f"blur -s 2 --strip gps -o {name}", CASES / name).err
    data = Path(name, "zarr.json").read_bytes() if name.endswith("zarr") else Path(name).read_bytes()
    assert not [part for part in (b"48.85", b"48,51", b"2.29", b"(48)", b"/9j/") if part in data]
    assert ("XMP drone-dji properties, which may hold a location" in warning) == (name == "drone.jpg")


GONE = {
    "IPTC:Sub-location": "Quai Branly",
    "IPTC:City": "Paris",
    "XMP-photoshop:Country": "France",
    "XMP-iptcExt:LocationShownCity": "Lutece",
    "XMP-iptcCore:CreatorAddress": "Rue Cler",
    "XMP-dc:Coverage": "Seine",
    "EXIF:GPSAreaInformation": "Trocadero",
    "EXIF:UserComment": "at 48.8583, 2.2945",
    "Comment": "N48 deg 51' E2 deg 17'",
}
KEPT = {
    "EXIF:Model": "A camera",
    "EXIF:LensModel": "A lens",
    "EXIF:Copyright": "Someone",
    "EXIF:DateTimeOriginal": "2020:01:02 03:04:05",
    "EXIF:ExposureTime": 0.004,
    "IPTC:Caption-Abstract": "A tower",
    "IPTC:Keywords": "iron",
    "XMP:Subject": "iron",
    "XMP:Rating": 4,
}


@needs_exiftool
@pytest.mark.parametrize("suffix", ["jpg", "png", "tif"])
def test_places_go_and_credits_stay(cli, shell, suffix):
    Path("in.jpg").write_bytes(encoded(ramp()))
    tags = " ".join(f'"-{name}={value}"' for name, value in (GONE | KEPT).items())
    shell(f"exiftool {tags} -IPTC:Keywords=Paris -XMP:Subject=France in.jpg")
    assert all(value.encode() in Path("in.jpg").read_bytes() for value in GONE.values())
    assert "captions or keywords" in cli(f"blur in.jpg -s 1 --strip gps -o out.{suffix}").err
    after = exiftool(f"out.{suffix}")
    assert {name: after.get(name) for name in KEPT} == KEPT and "ExifTool:Warning" not in after
    assert not [
        value for value in GONE.values() if value in str(after) or value.encode() in Path(f"out.{suffix}").read_bytes()
    ]


def test_what_is_unknown_is_left_out_and_named(cli):
    assert "maker's notes" in cli("blur -s 1 --strip gps -o out.jpg", CASES / "maker-note.jpg").err
    zarr.create_array("in.zarr", data=noise(), attributes={"site": [48.85, 2.29], "units": "m", "long_name": "height"})
    assert "attribute site" in cli("blur in.zarr -s 1 --strip gps -o out.zarr").err
    assert dict(zarr.open_array("out.zarr").attrs) == {"units": "m", "long_name": "height"}
    tifffile.imwrite("in.tif", noise(), imagej=True, metadata={"Info": "Where: here", "unit": "um"})
    assert "ImageJ's Info" in cli("blur in.tif -s 1 --strip gps -o out.tif").err
    assert b"here" not in Path("out.tif").read_bytes()


@needs_exiftool
def test_a_face_region_turns_with_the_picture(cli):
    cli("blur -s 2 -o out.jpg", CASES / "face-tag.jpg")
    tags = exiftool("out.jpg")
    assert [tags[f"XMP:RegionArea{name}"] for name in "XYWH"] == [0.75, 0.25, 0.25, 0.125]
    assert (tags["XMP:RegionAppliedToDimensionsW"], tags["XMP:RegionAppliedToDimensionsH"]) == (64, 128)


@needs_exiftool
@pytest.mark.parametrize("orientation", range(1, 9))
def test_every_position_follows_a_turn_and_a_crop(cli, shell, orientation):
    picture = np.zeros((40, 80), np.uint8)
    picture[4:12, 8:28] = 255
    Image.fromarray(picture).save("in.png")
    tags = [
        f"EXIF:Orientation#={orientation}",
        "EXIF:SubjectArea=18 8 20 8",
        "XMP-mwg-rs:RegionInfo={RegionList=[{Area={X=0.225,Y=0.2,W=0.25,H=0.2,Unit=normalized}}]}",
        "XMP-MP:RegionInfoMP={Regions=[{Rectangle=0.1|, 0.1|, 0.25|, 0.2}]}",
        "XMP-iptcExt:ImageRegion=[{RegionBoundary={RbShape=rectangle,RbUnit=pixel,RbX=8,RbY=4,RbW=20,RbH=8}}]",
    ]
    shell("exiftool in.png " + " ".join(f"'-{tag}'" for tag in tags))
    cli("convolve in.png -k 0,0,0,0,0;0,0,1,0,0;0,0,0,0,0 -e valid -o out.png")
    assert np.array_equal(load("out.png"), np.asarray(ImageOps.exif_transpose(Image.open("in.png")))[1:-1, 2:-2])
    left, top, right, bottom = Image.open("out.png").getbbox()
    box, centre = [left, top, right - left, bottom - top], [(left + right) / 2, (top + bottom) / 2]
    after, size = exiftool("out.png"), np.tile(Image.open("out.png").size, 2)
    assert list(map(int, after["EXIF:SubjectArea"].split())) == [*centre, *box[2:]]
    np.testing.assert_allclose(
        [after[f"XMP:RegionArea{name}"] for name in "XYWH"] * size, [*centre, *box[2:]], atol=1e-3
    )
    np.testing.assert_allclose(np.array(after["XMP:RegionRectangle"].split(","), float) * size, box, atol=1e-3)
    np.testing.assert_allclose([after[f"XMP:ImageRegionBoundary{name}"] for name in "XYWH"], box, atol=1e-3)


def test_a_clipping_path_turns(cli):
    knot = struct.pack(">H6i", 1, *[1 << 22, 1 << 21] * 3)  # A quarter down, and an eighth across.
    exif = Image.Exif()
    exif[274] = 6
    resource = b"Photoshop 3.0\0" + b"8BIM" + struct.pack(">H2xI", 2000, 26) + knot
    Path("in.jpg").write_bytes(with_segment(encoded(ramp(), exif=exif), 0xED, resource))
    cli("blur in.jpg -s 1 -o out.jpg")
    assert Image.open("out.jpg").info["photoshop"][2000] == struct.pack(">H6i", 1, *[1 << 21, 3 << 22] * 3)


@needs_exiftool
def test_the_standard_packet_keeps_what_fits(cli):
    shutil.copy(CASES / "long-xmp.jpg", "in.jpg")
    Path("attribute.webp").write_bytes(
        encoded(ramp(), "WEBP", xmp=xmp_packet().replace(b"exif:GPS", b'dc:title="%s" exif:GPS' % (b"a " * 40_000)))
    )
    for name, small, large in (("in.jpg", b"Rating", "XMP:History"), ("attribute.webp", b"fjell", "XMP:Title")):
        assert cli(f"blur {name} -s 1 -o out.jpg").err == ""
        assert small in Image.open("out.jpg").info["xmp"] and exiftool("out.jpg")[large] == exiftool(name)[large]
