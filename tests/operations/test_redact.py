import json
import os
from pathlib import Path

import numpy as np
import pytest
import rasterio
import tifffile
import zarr
from PIL import Image, ImageOps
from samples import ROOT, frames, load, noise, save

from scalespace_cli import redact

STYLES = ["blur", "pixelate", "fill", "solid"]
INSIDE = np.s_[..., 10:40, 20:60, :]
REGION = "--region 20,10,40,30"


def blacked(path):
    """The box of the black pixels of a result, as X, Y, W, H."""
    rows, columns = np.nonzero(load(path) == 0)
    return len(rows) and (columns.min(), rows.min(), np.ptp(columns) + 1, np.ptp(rows) + 1)


@pytest.fixture
def photos(here):
    for name in ("a.png", "b c.png", "sub/a.png"):
        save(f"photos/{name}", np.full((60, 80), 200, np.uint8))


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize(("name", "dtype"), [("a.png", "uint8"), ("a.png", "uint16"), ("a.tif", "float32")])
def test_windows_give_what_the_function_gives(cli, small_windows, style, name, dtype):
    image = save(name, noise(60, 80, 3, dtype=dtype))
    cli(f"redact {name} {REGION} --region 50,30,40,20 --oval --style {style} -o out/{name}")
    boxes = [(20, 10, 40, 30), (50, 30, 40, 20)]
    assert np.array_equal(load(f"out/{name}"), redact(image, region=boxes, oval=True, style=style, channel_axis=-1))


@pytest.mark.parametrize("style", STYLES)
def test_every_page_is_covered_with_its_alpha_and_the_colours_under_that(cli, style):
    pages = noise(3, 60, 80, 4)
    pages[1, ..., 3] = 0
    pages[INSIDE] = np.where(noise(30, 40, 1) > 127, pages[INSIDE], 0)
    tifffile.imwrite("a.tif", pages, photometric="rgb", extrasamples=["unassalpha"])
    # Turning each cell round keeps its mean, and changes all else.
    cells = pages.copy()
    for top, bottom in ((10, 20), (20, 30), (30, 40)):
        for left in range(20, 60, 10):
            cells[:, top:bottom, left : left + 10] = pages[:, top:bottom, left : left + 10][:, ::-1, ::-1]
    tifffile.imwrite("b.tif", cells, photometric="rgb", extrasamples=["unassalpha"])
    cli(f"redact a.tif b.tif {REGION} --style {style} -o out")
    result = load("out/a.tif")
    assert np.array_equal(result, load("out/b.tif"))
    result[INSIDE] = pages[INSIDE]
    assert np.array_equal(result, pages)


def test_a_gif_keeps_its_pixels_outside_the_box(cli):
    first, *rest = (Image.fromarray(noise(60, 80, 3, seed=seed)).quantize(200) for seed in range(3))
    first.save("a.gif", save_all=True, append_images=rest)
    cli(f"redact a.gif {REGION} --style solid --colour 255,136,0 -o out.gif")
    expected = frames("a.gif", "RGB")
    expected[INSIDE] = 255, 136, 0
    assert np.array_equal(frames("out.gif", "RGB"), expected)


def test_a_jpeg_stays_as_it_was_outside_the_box_and_loses_its_metadata(cli):
    exif = Image.Exif()
    exif[0x010E] = "Somebody's name"
    with Image.open(ROOT / "images/leaves.png") as picture:
        picture.convert("RGB").save("a.jpg", quality=80, exif=exif)
    cli("redact a.jpg --region 32,32,32,32 -o out.jpg")
    errors = load("out.jpg").astype(float) - load("a.jpg")
    errors[30:66, 30:66] = 0
    assert np.mean(errors**2) < 255**2 / 1e5
    assert 0.9 < os.path.getsize("out.jpg") / os.path.getsize("a.jpg") < 1.05
    assert b"Somebody" not in Path("out.jpg").read_bytes()
    cli("redact a.jpg --region 32,32,32,32 --strip none -o kept.jpg")
    assert b"Somebody" in Path("kept.jpg").read_bytes()


def test_coordinates_are_those_of_the_upright_picture(cli):
    exif = Image.Exif()
    exif[0x0112] = 6
    Image.fromarray(noise(80, 60, 3)).save("a.png", exif=exif)
    cli(f"redact a.png {REGION} --style solid -o out.png")
    with Image.open("a.png") as picture:
        expected = np.array(ImageOps.exif_transpose(picture))
    expected[INSIDE] = 0
    assert np.array_equal(load("out.png"), expected)


def test_overviews_are_made_again_from_the_result(cli):
    image = np.full((256, 256), 200, np.uint8)
    with tifffile.TiffWriter("a.tif") as writer:
        writer.write(image, tile=(64, 64), metadata=None)
        writer.write(image[::2, ::2], tile=(64, 64), subfiletype=1, metadata=None)
    cli("redact a.tif --region 0,0,128,128 --style solid --in-place")
    with tifffile.TiffFile("a.tif") as file:
        assert [page.asarray()[:60, :60].max() for page in file.pages] == [0, 0]


def test_a_map_keeps_its_mask_without_its_place(cli):
    mask, place = np.where(noise(60, 80) < 99, 0, 255).astype(np.uint8), rasterio.Affine(30, 0, 5e5, 0, -30, 4e6)
    with rasterio.open("a.tif", "w", "GTiff", 80, 60, 1, "EPSG:32633", place, "uint8") as file:
        file.write(noise(60, 80), 1)
        file.write_mask(mask)
    cli(f"redact a.tif {REGION} -o out.tif")
    mask[10:40, 20:60] = 255
    with pytest.warns(rasterio.errors.NotGeoreferencedWarning), rasterio.open("out.tif") as file:
        assert np.array_equal(file.read_masks(1), mask)


def test_a_page_that_may_be_a_smaller_copy_is_refused(refused):
    with tifffile.TiffWriter("a.tif") as writer:
        for step in (1, 3):
            writer.write(noise(90, 120)[::step, ::step], description="A scan")
    assert "smaller copy" in refused("redact a.tif --region 1,1,9,9 -o out.tif")


TABLES = {
    "plain": "file,x,y,w,h\nb c.png,20,10,40,30\n",
    "corners": "Label,X1,Y1,X2,Y2,File Name\nface,20.6,10.2,59.1,39.9,photos/b c.png\n",
    "corners from 0": "image,x0,y0,x1,y1\nb c.png,20,10,60,40\n",
    "centre": "path,cx,cy,width,height\nb c,40,25,40,30\n",
    "TensorFlow": "filename,width,height,class,xmin,ymin,xmax,ymax\nb c.png,80,60,face,20,10,60,40\n",
    "pandas": ",xmin,ymin,xmax,ymax,name,image\n0,20,10,60,40,person,b c.png\n1,,,,,,sub/a.png\n",
    "spreadsheet": "\ufeffsep=;\r\nFaces;;;;\r\nfile;left;top;w (px);h (px)\r\nb c.png;20,5;10;39,5;30\r\n;;;;\r\n",
    "ImageJ": "image,X,Y,BX,BY,Width,Height\nb c.png,40,25,20,10,40,30\n",
    "two sizes": "ImageID,Source,width,height,x,y,w,h\nb c,click,80,60,20,10,40,30\n",
    "another machine": "file\tx\ty\tw\th\nC:\\Users\\me\\shoot\\B C.PNG\t20\t10\t40\t30\n",
    "COCO": json.dumps({
        "images": [{"id": 7, "file_name": "b c.png", "width": 80, "height": 60}, {"id": 8, "file_name": "gone.png"}],
        "annotations": [{"image_id": 7, "bbox": [20, 10, 40, 30]}],
    }),
    "COCO results": json.dumps([{"image_id": "b c", "bbox": [20, 10, 40, 30], "score": 0.1}]),
}  # fmt: skip


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("text", TABLES.values(), ids=TABLES)
def test_a_list_of_boxes(cli, photos, text, encoding):
    Path("boxes").write_bytes(text.encode(encoding))
    finished = cli("redact photos -r --boxes boxes --style solid -o out --json")
    assert [blacked(f"out/{name}.png") for name in ("a", "b c", "sub/a")] == [0, (20, 10, 40, 30), 0]
    assert [result["boxes"] for result in finished.json["results"]] == [0, 1, 0]
    assert "2 of 3 pictures" in finished.err and "sub/a.png: it has no box" in finished.err


def test_a_folder_of_yolo_files(cli, photos):
    Path("labels/sub").mkdir(parents=True)
    Path("labels/classes.txt").write_text("face\n")
    Path("labels/train.txt").write_text("data/a.png\n")
    Path("labels/README.dataset.txt").write_text("Exported on 3 May\n")
    Path("labels/a.txt").write_text("")
    Path("labels/sub/a.txt").write_text("0 0.5 0.41666667 0.5 0.5 0.93\n")
    cli("redact photos -r --boxes labels --style solid -o out")
    assert [blacked(f"out/{name}.png") for name in ("a", "sub/a")] == [0, (20, 10, 40, 30)]


def test_rows_for_files_that_are_no_inputs_are_passed_over(cli, photos):
    Path("boxes.csv").write_text("file,x,y,w,h\nphotos/sub/a.png,1,1,9,9\nphotos/b c.png,20,10,40,30\n")
    cli("redact photos --boxes boxes.csv --style solid -o out")
    assert [blacked(f"out/{name}.png") for name in ("a", "b c")] == [0, (20, 10, 40, 30)]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("b d.png,20,10,40,30", "was not found"),
        ("b c.png,20,10,40", "it has 4 values"),
        ("b c.png,20,5,10,40,30", "it has 6 values"),
        ("b c.png,20,,40,30", "must be a number"),
        ('b c.png,"1,020",10,40,30', "decimals or thousands"),
        ("b c.png,0.25,0.1,1.01,0.5", "fractions"),
        ("b c.png,20,10,-40,30", "no width"),
        (",20,10,40,30", "names no file"),
        ('"b c.png,20,10,40,30\na.png,1,1,9,9', "quotation marks"),
        ("b c.png,80,10,40,30", "outside the picture (80x60)"),
    ],
)
def test_a_doubtful_row_is_refused_with_its_line(refused, photos, row, message):
    Path("boxes.csv").write_text(f"file,x,y,w,h\n\n{row}\n")
    printed = refused("redact --boxes boxes.csv -o out.png", "photos/b c.png")
    assert "boxes.csv, line 3" in printed and message in printed


def test_boxes_for_a_picture_of_another_size_are_refused(refused, photos):
    Path("boxes.json").write_text(TABLES["COCO"].replace('"width": 80, "height": 60', '"width": 60, "height": 80'))
    assert "annotation 1: the box is for a picture of 60x80" in refused(
        "redact --boxes boxes.json -o out.png", "photos/b c.png"
    )


def test_a_name_that_fits_two_inputs_is_refused(refused, photos):
    Path("boxes.csv").write_text("file,x,y,w,h\nelsewhere/a.png,1,1,9,9\n")
    assert "may be photos/a.png or photos/sub/a.png" in refused("redact photos -r --boxes boxes.csv -o out")


def test_a_folder_of_masks(cli, refused, photos):
    labels, paint = np.zeros((60, 80), np.uint16), np.zeros((60, 80, 4), np.uint8)
    labels[10:40, 20:60], labels[12, 22], paint[5:9, 6:16, 3] = 1, 60000, 3
    save("masks/a.tif", labels)
    save("masks/sub/a.png", paint)
    assert "b c.png has no mask" in refused("redact photos -r --mask masks -o out")
    save("masks/b c.png.png", labels * 0)
    assert "b c.png: it has no box" in cli("redact photos -r --mask masks --style solid -o out").err
    assert [blacked(f"out/{name}.png") for name in ("a", "b c", "sub/a")] == [(20, 10, 40, 30), 0, (6, 5, 10, 4)]


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (["photos/a.png,1,1,9,9"], 0),
        (["photos/a.png,1,1,9,9", "photos/sub/a.png,2,2,5,5"], (2, 2, 5, 5)),
        (["/mnt/old/sub/a.png,2,2,5,5"], (2, 2, 5, 5)),
        (["/mnt/old/sub/a.png,2,2,5,5", "/mnt/old/other/a.png,1,1,9,9"], "'/mnt/old/other/a.png' was not found"),
        (["left/a.png,2,2,5,5", "right/a.png,1,1,9,9"], "may be photos/sub/a.png"),
    ],
)
def test_the_boxes_of_a_namesake_in_another_folder_are_not_taken(cli, refused, photos, rows, expected):
    Path("boxes.csv").write_text("\n".join(["file,x,y,w,h", *rows]))
    line = "redact photos/sub --boxes boxes.csv --style solid -o out"
    if isinstance(expected, str):
        assert expected in refused(line)
    else:
        assert ("no box is listed" in cli(line, "-q").err) == (expected == 0)
        assert blacked("out/a.png") == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("file,x1,y1,x2,y2,x3,y3,x4,y4\na.png,2,2,20,3,20,9,2,8", "more than two corners"),
        ("file,x (%),y (%),w (%),h (%)\na.png,20,10,40,30", "not in pixels"),
        ("image,x,y,width,height,original_width,original_height\na.png,20,10,40,30,80,60", "not in pixels"),
        ("file,x,y,w,h,rotation\na.png,20,10,40,30,60", "rotated"),
        ('[{"image_id": "a", "bbox": [2, 2, 9, 9], "attributes": {"rotation": 60}}]', "rotated"),
        ("file,x,y,w,h,img_w,img_h\na.png,20,10,10,10,40,30", "for a picture of 40x30"),
    ],
)
def test_boxes_that_are_no_upright_pixels_are_refused(refused, photos, text, message):
    Path("boxes").write_text(text)
    assert message in refused("redact photos/a.png --boxes boxes -o out.png")


def test_what_may_stay_unredacted_is_told(cli, photos):
    Path("boxes.csv").write_text("file,x,y,w,h\na.png,1,1,9,9\n")
    printed = cli("redact photos --boxes boxes.csv --region 0,0,5,5 --in-place --format tiff").err
    assert "b c.png: it has no box of its own" in printed and "2 unredacted originals will stay" in printed


def test_nothing_in_an_ome_zarr_shows_the_original(cli, refused):
    zarr.create_array("a.zarr/0", data=noise(60, 80), zarr_format=2)
    level = {"path": "0", "coordinateTransformations": [{"type": "scale", "scale": [1, 1]}]}
    axes = [{"name": name, "type": "space"} for name in "yx"]
    group = zarr.open_group("a.zarr", zarr_format=2)
    group.attrs["multiscales"] = [{"version": "0.4", "axes": axes, "datasets": [level]}]
    save("a.zarr/labels/cells.npy")
    assert "label images" in cli(f"redact a.zarr {REGION} -o out.zarr").err
    assert not Path("out.zarr/labels").exists()
    assert "label images" in refused(f"redact a.zarr {REGION} --in-place")
    assert "other levels" in refused(f"redact a.zarr/0 {REGION} --in-place")
