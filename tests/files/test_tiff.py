"""TIFF in the dialects of microscopes, read back by tifffile and by ome-types."""

import json
import os
import shutil
import struct
from pathlib import Path

import numpy as np
import ome_types
import pytest
import tifffile
from PIL import Image
from samples import CASES, load, noise, plane_by_plane, save
from skimage import color

from scalespace_cli import blur, stack


@pytest.fixture
def case(cli):
    """Blurs one of the cases without a word, and opens the result."""
    opened = []

    def case(name, options="-s 1"):
        assert cli(f"blur {options} -o out/{name}", CASES / name).err == ""
        opened.append(tifffile.TiffFile(f"out/{name}"))
        return opened[-1]

    yield case
    for file in opened:
        file.close()


def ome(path):
    return ome_types.from_xml(tifffile.tiffcomment(path), validate=True)


def test_planes_behind_one_directory(case, cli):
    assert case("one-directory.tif").asarray()[:, 0, 0].tolist() == [100, 200, 300, 400, 500]
    changed = load(CASES / "one-directory.tif")
    changed[4, 3, 3] += 1
    tifffile.imwrite("changed.tif", changed, truncate=True, photometric="minisblack")
    assert "page 5" in cli("compare changed.tif", CASES / "one-directory.tif", status=1).out


@pytest.mark.parametrize("flavour", [{"imagej": True}, {}])
def test_such_a_stack_cut_short(refused, flavour):
    assert "truncated" in refused("blur -s 1 -o out.tif", CASES / "cut.tif")
    tifffile.imwrite("in.tif", noise(5, 8, 8), truncate=True, photometric="minisblack", **flavour)
    os.truncate("in.tif", os.path.getsize("in.tif") - 70)
    assert "truncated" in refused("blur in.tif -s 1 -o out.tif")


def test_a_description_that_outlived_its_stack(cli):
    Image.fromarray(noise()).save("in.tif", description="ImageJ=1.53t\nimages=5\nslices=5\n", compression="tiff_lzw")
    assert "does not fit its pages" in cli("blur in.tif -t 0 -o out.tif").err
    assert np.array_equal(load("out.tif"), noise())


def write_stk(path, planes):
    """MetaMorph's: one directory, and a tag with each plane's distance and times."""
    tags = [(33628, 4, 2, (3, 0)), (33629, 5, 3 * len(planes), (3, 2, 2451545, 0, 2451545, 0) * len(planes))]
    tifffile.imwrite(path, planes[0], metadata=None, extratags=tags)
    # That tag counts its planes, not its numbers.
    data = Path(path).read_bytes().replace(*(struct.pack("<2HI", 33629, 5, each * len(planes)) for each in (3, 1)))
    data = data.replace(*(struct.pack("<2HI", 33628, 4, count) for count in (2, 1)))
    Path(path).write_bytes(data + planes[1:].tobytes())


def test_a_metamorph_stack(cli):
    write_stk("in.stk", volume := noise(5, 8, 9, dtype="uint16"))
    assert "MetaMorph metadata" in cli("blur in.stk -s 1 --volume -o out.tif").err
    with tifffile.TiffFile("out.tif") as file:
        assert (file.series[0].axes, file.imagej_metadata["spacing"]) == ("ZYX", 1.5)
        np.testing.assert_allclose(file.asarray(), blur(volume, 1), atol=0.6)


def write_micro_manager(path, planes, summary):
    """Its header points to an index of (channel, slice, frame, position), and pixels lie 162 bytes past a directory."""
    text = json.dumps({"MicroManagerVersion": "1.4", **summary}).encode().ljust(400)
    height, width = planes.shape[-2:]
    body, index, start = b"", [], 40 + len(text)
    for number, (position, channel, depth) in enumerate(np.ndindex(planes.shape[:3])):
        at, size = start + len(body), 2 * width * height
        following = 0 if number + 1 == np.prod(planes.shape[:3]) else at + 162 + size
        entries = [(256, width), (257, height), (258, 16), (259, 1), (262, 1), (273, at + 162), (277, 1)]
        entries += [(278, height), (279, size), (280, 0), (281, 9), (296, 1)]
        table = b"".join(struct.pack("<2H2I", tag, 4, 1, value) for tag, value in entries)
        table += struct.pack("<2H2I", 51123, 2, 400, 40)
        body += (
            struct.pack("<H", 13) + table + struct.pack("<I", following) + planes[position, channel, depth].tobytes()
        )
        index.append(struct.pack("<5I", channel, depth, 0, position, at))
    pointers = (54773648, start + len(body), 483765892, 0, 99384722, 0, 2355492, len(text))
    head = b"II*\0" + struct.pack("<9I", start, *pointers) + text
    Path(path).write_bytes(head + body + struct.pack("<2I", 3453623, len(index)) + b"".join(index))


def test_micro_manager_positions_are_filtered_alone(cli, refused):
    summary = {"Frames": 1, "Positions": 2, "Channels": 2, "Slices": 3, "ChNames": ["DAPI", "GFP"], "PixelSize_um": 0.5}
    write_micro_manager("a_MMStack.tif", planes := noise(2, 2, 3, 6, 7, dtype="uint16"), summary)
    assert "Micro-Manager metadata" in cli("blur a_MMStack.tif -s 1 --volume -o out.tif").err
    for number, image in enumerate(ome("out.tif").images):
        assert ([channel.name for channel in image.pixels.channels], image.pixels.physical_size_x) == (
            ["DAPI", "GFP"],
            0.5,
        )
        with tifffile.TiffFile("out.tif") as file:
            result = file.series[number].asarray().transpose([file.series[number].axes.index(axis) for axis in "CZYX"])
        np.testing.assert_allclose(result, blur(planes[number], (0, 1, 1, 1)), atol=0.6)
    write_micro_manager("a_MMStack.tif", planes, summary | {"Positions": 3})
    assert "not beside it" in refused("blur a_MMStack.tif -s 1 -o out.tif")


@pytest.mark.parametrize("options", ["-s 1", "-s 1 --volume", "-s 1/2 --volume --spacing file"])
def test_ome_keeps_axes_names_and_sizes(case, options):
    series, source = case("cells.ome.tif", options).series[0], load(CASES / "cells.ome.tif")
    sigmas = (0, 0.5, 2, 2) if "file" in options else (0, "volume" in options, 1, 1)
    assert series.axes == "CZYX" and not series.asarray()[1].any()
    np.testing.assert_allclose(series.asarray(), blur(source, sigma=sigmas), atol=0.51)
    pixels = ome("out/cells.ome.tif").images[0].pixels
    assert [channel.name for channel in pixels.channels] == ["nuclei", "actin"]
    assert (pixels.physical_size_x, pixels.physical_size_y, pixels.physical_size_z) == (0.25, 0.25, 1)


def test_stage_positions_stay_apart(case, cli):
    assert [np.unique(each.asarray()).tolist() for each in case("positions.ome.tif", "-s 2 --volume").series] == [
        [1000],
        [0],
    ]
    assert len(ome("out/positions.ome.tif").images) == 2
    with tifffile.TiffWriter("other.ome.tif") as writer:
        for value in (1000, 1):
            writer.write(np.full((5, 8, 8), value, np.uint16), metadata={"axes": "ZYX"})
    cli("compare other.ome.tif", CASES / "positions.ome.tif", status=1)


def test_the_rest_of_the_ome_xml_carries_over(cli):
    described = ome_types.from_tiff(CASES / "cells.ome.tif")
    described.images[0].description = "Ünïcode & <marks>"
    described.images[0].pixels.planes = [ome_types.model.Plane(the_c=0, the_t=0, the_z=1, exposure_time=0.1)]
    described.instruments = [ome_types.model.Instrument(objectives=[ome_types.model.Objective(lens_na=1.4)])]
    shutil.copy(CASES / "cells.ome.tif", "in.tif")
    tifffile.tiffcomment("in.tif", described.to_xml().encode())
    assert cli("convolve in.tif -k box:3 -e valid --depth float --keep-units -o out.tif").err == ""
    (image,), (instrument,) = ome("out.tif").images, ome("out.tif").instruments
    assert (image.description, instrument.objectives[0].lens_na) == ("Ünïcode & <marks>", 1.4)
    assert (image.pixels.planes[0].exposure_time, image.pixels.size_x, image.pixels.type.value) == (0.1, 14, "float")
    assert "OME metadata" in cli("blur in.tif -s 1 -o out.npy").err


def write_data_set(volume, described_in):
    """A plane in each file. The description is in all of them, or in a file of its own."""
    uuids = [f"urn:uuid:00000000-0000-0000-0000-00000000000{z}" for z in range(len(volume))]
    data = "".join(
        f'<TiffData FirstZ="{z}" IFD="0" PlaneCount="1"><UUID FileName="z{z}.ome.tif">{uuid}</UUID></TiffData>'
        for z, uuid in enumerate(uuids)
    )
    sizes = f'SizeX="{volume.shape[2]}" SizeY="{volume.shape[1]}" SizeZ="{len(volume)}" SizeC="1" SizeT="1"'
    pixels = (
        f'<Pixels ID="Pixels:0" DimensionOrder="XYZCT" Type="uint8" {sizes}><Channel ID="Channel:0"/>{data}</Pixels>'
    )
    whole = '<OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06" UUID="{}">{}</OME>'
    image, own = f'<Image ID="Image:0">{pixels}</Image>', uuids[0][:-1] + "f"
    Path("set.companion.ome").write_text(whole.format(own, image))
    pointer = f'<BinaryOnly MetadataFile="set.companion.ome" UUID="{own}"/>'
    for z, uuid in enumerate(uuids):
        text = whole.format(uuid, image if described_in == "each" else pointer)
        tifffile.imwrite(f"z{z}.ome.tif", volume[z], description=text, metadata=None)


@pytest.mark.parametrize("described_in", ["each", "companion"])
def test_a_data_set_in_several_files_is_read_whole_or_not_at_all(cli, refused, described_in):
    write_data_set(volume := noise(3, 8, 9), described_in)
    assert "spread over 3 files" in cli("blur z1.ome.tif -t 0 -o out.ome.tif").err
    assert np.array_equal(load("out.ome.tif"), volume) and ome("out.ome.tif").images[0].pixels.size_z == 3
    assert "cannot be replaced alone" in refused("blur z1.ome.tif -s 1 --in-place")
    assert "would be lost" in refused("blur z1.ome.tif -s 1 -o z2.ome.tif")
    os.unlink("z2.ome.tif")
    assert "not beside it" in refused("blur z1.ome.tif -s 1 -o out.ome.tif")


def test_a_renamed_ome_tiff_is_still_whole(cli):
    write_data_set(plane := noise(1, 8, 9), "each")
    os.rename("z0.ome.tif", "renamed.tif")
    assert cli("blur renamed.tif -t 0 -o out.tif").err == ""
    assert np.array_equal(load("out.tif"), plane[0])


def test_a_pyramids_levels_are_no_pages(cli):
    with tifffile.TiffWriter("in.ome.tif", bigtiff=True) as writer:
        writer.write(noise(2, 32, 32, 3), subifds=1, tile=(16, 16), metadata={"axes": "ZYXS"})
        writer.write(noise(2, 16, 16, 3), subfiletype=1, tile=(16, 16))
    assert not cli("blur in.ome.tif -t 0 -o out.tif").err
    with tifffile.TiffFile("out.tif") as file:
        assert file.is_bigtiff and file.is_ome and np.array_equal(file.asarray(), noise(2, 32, 32, 3))
        assert [level.shape for level in file.series[0].levels] == [(2, 32, 32, 3), (2, 16, 16, 3)]


def test_a_hyperstack_keeps_all_that_imagej_said(case):
    file, source = case("hyperstack.tif", "-s 1 --volume"), tifffile.TiffFile(CASES / "hyperstack.tif")
    with source:
        assert file.imagej_metadata == source.imagej_metadata and file.pages[0].resolution == (4, 4)
        expected = plane_by_plane(source.asarray(), "TZCYX", "ZYX", lambda volume: blur(volume, 1))
    np.testing.assert_allclose(file.asarray(), expected, atol=0.51)


def test_tables_labels_and_microns(cli):
    tables = [np.outer(colour, np.arange(256)).astype(np.uint8) for colour in ([1, 0, 1], [0, 1, 0])]
    items = {"axes": "CYX", "LUTs": tables, "Labels": ["é", "ü"], "mode": "composite", "unit": "\\u00B5m"}
    tifffile.imwrite("in.tif", noise(2, 8, 9), imagej=True, resolution=(4, 2), metadata=items)
    assert cli("blur in.tif -s 1 -o out.tif").err == ""
    with tifffile.TiffFile("out.tif") as file:
        np.testing.assert_equal({key: file.imagej_metadata.get(key, "CYX") for key in items}, items)
    finished = cli("blur in.tif -s 1 --spacing file -o out.ome.tif")
    assert (
        "unit µm" in finished.out and len(finished.err.splitlines()) == 1 and "labels and colour tables" in finished.err
    )
    pixels = ome("out.ome.tif").images[0].pixels
    assert (pixels.physical_size_x, pixels.physical_size_y, pixels.physical_size_x_unit.value) == (0.25, 0.5, "µm")


@pytest.mark.parametrize(
    ("axes", "written"), [("TZCYX", "TQZCYX"), ("TCYX", "TZCYX"), ("ZYX", "TZYX"), ("CYX", "ZCYX")]
)
def test_a_stack_merges_no_axes(cli, axes, written):
    image = noise(*(2, 5, 3, 8, 9)[-len(axes) :], dtype="float32")
    tifffile.imwrite("in.tif", image, imagej=True, metadata={"axes": axes})
    assert ("no axis left" in cli("stack in.tif -t 1,2,4,8 -o out.tif").err) == (axes == "TZCYX")
    expected = np.array([plane_by_plane(image, axes, "YX", lambda plane, t=t: blur(plane, t)) for t in (1, 2, 4, 8)])
    with tifffile.TiffFile("out.tif") as file:
        assert file.series[0].axes == written and (file.is_imagej or ome("out.tif").structured_annotations)
        np.testing.assert_allclose(file.asarray(), expected.swapaxes(0, 1) if "T" in axes else expected, atol=1e-6)
    cli("stack in.tif -t 1,2,4,8 -o out.npy")
    np.testing.assert_allclose(load("out.npy"), expected, atol=1e-6)


def test_a_stack_of_an_ome_tiff(cli):
    cli("stack -t 1,4,9 --volume --feature laplacian -o out.tif", CASES / "cells.ome.tif")
    nuclei = load(CASES / "cells.ome.tif")[0]
    np.testing.assert_allclose(load("out.tif")[:, 0] * 65535, stack(nuclei, [1, 4, 9], feature="laplacian"), atol=1e-2)
    assert [channel.name for channel in ome("out.tif").images[0].pixels.channels] == ["nuclei", "actin"]
    cli("stack -t 1,4 -o levels", CASES / "positions.ome.tif")
    assert len(ome("levels/positions.ome-01.tif").images) == 2


def test_intensity_calibration_stays_only_while_it_is_true(case, cli):
    file = case("one-plane.tif")
    assert [file.imagej_metadata[key] for key in ("cf", "c0", "c1", "unit")] == [0, -32768, 1, "um"]
    assert file.pages[0].resolution == (4, 4) and (file.asarray() == 31768).all()
    assert "intensity calibration" in cli("blur -s 1 --depth 8 -o out.tif", CASES / "one-plane.tif").err
    assert "cf=" not in tifffile.tiffcomment("out.tif") and "unit=um" in tifffile.tiffcomment("out.tif")


def test_a_display_table_is_not_a_palette(case, cli):
    green = case("green-table.tif")
    with tifffile.TiffFile(CASES / "green-table.tif") as source:
        assert np.array_equal(green.pages[0].colormap, source.pages[0].colormap)
    assert green.asarray().tolist() == [[100] * 8] * 8 and green.is_imagej
    inverted = case("inverted-table.tif")
    assert inverted.pages[0].photometric == 0 and np.allclose(inverted.asarray(), 300)
    palette = noise(3, 256).astype(np.uint16) * 257  # ImageJ's "8-bit colour", whose numbers mean nothing.
    tifffile.imwrite("in.tif", noise(), imagej=True, colormap=palette)
    cli("blur in.tif -t 0 -o out.tif")
    assert np.array_equal(load("out.tif"), palette.T[noise()] // 257)


def test_measured_values_are_not_stretched(cli):
    tifffile.imwrite("in.ome.tif", counts := noise(dtype="uint16") >> 4, bitspersample=12)
    cli("blur in.ome.tif -t 0 -o out.tif")
    assert np.array_equal(load("out.tif"), counts)


@pytest.mark.parametrize("name", ["infrared.tif", "alpha-then-band.tif", "glow.tif"])
def test_each_sample_keeps_its_kind(case, name):
    page = case(name).pages[0]
    with tifffile.TiffFile(CASES / name) as source:
        assert (page.photometric, page.extrasamples) == (source.pages[0].photometric, source.pages[0].extrasamples)
        samples = source.asarray()
    weight = np.where(np.arange(5) == 3, 1, samples[..., 3:4]) if name == "alpha-then-band.tif" else 1 + 0 * samples
    expected = blur(samples * weight.astype(float), 1, channel_axis=2) / blur(weight, 1, channel_axis=2)
    np.testing.assert_allclose(page.asarray(), expected, atol=1e-5 if name == "glow.tif" else 0.51)


def test_alpha_weights_the_bands_behind_it(cli):
    image = np.tile(np.uint8([10, 20, 30, 255, 40]), (6, 8, 1))
    image[:, 4:] = (200, 200, 200, 0, 200)
    tifffile.imwrite("in.tif", image, photometric="rgb", extrasamples=["unassalpha", "unspecified"])
    cli("blur in.tif -s 1 -o out.tif")
    assert (load("out.tif")[:, :6, [0, 1, 2, 4]] == (10, 20, 30, 40)).all() and 0 < load("out.tif")[0, 4, 3] < 128
    assert "bands" in cli("blur in.tif -s 1 -o out.png").err
    assert np.array_equal(load("out.png"), load("out.tif")[..., :4])


def test_light_where_alpha_is_zero_is_compared_and_missed(cli):
    glow = load(CASES / "glow.tif")
    tifffile.imwrite("dark.tif", 0 * glow, photometric="rgb", extrasamples=["assocalpha"])
    cli("compare dark.tif", CASES / "glow.tif", status=1)
    assert "premultiplied" in cli("blur -s 1 -o out.png", CASES / "glow.tif").err


def test_lab_is_averaged_with_its_signs(case, cli):
    assert case("lab.tif").pages[0].photometric == 8
    np.testing.assert_allclose(load("out/lab.tif"), load(CASES / "lab.tif"), atol=1)
    lab = np.tile(np.int16([[32767, 2560, -5120], [32767, -2560, -2560]]), (4, 2, 1))
    tifffile.imwrite("in.tif", lab.view(np.uint16), photometric="cielab")
    cli("blur in.tif -s 20 -o out.tif")
    np.testing.assert_allclose(load("out.tif").view(np.int16) - (32767, 0, -3840), 0, atol=1)
    cli("blur in.tif -s 20 --depth 8 -o out.png")
    np.testing.assert_allclose(load("out.png")[0, 0], 255 * color.lab2rgb([50.0, 0, -15]), atol=6)  # Its white is D65.


def test_luma_and_chroma_become_rgb(cli):
    colours = Image.fromarray(noise(8, 8, 3)).convert("YCbCr")
    colours.save("in.tif")
    cli("blur in.tif -t 0 -o out.png")
    np.testing.assert_allclose(load("out.png"), colours.convert("RGB"), atol=1)


def test_pages_written_one_by_one_are_still_a_volume(cli):
    volume = noise(4, 6, 7, dtype="float32")
    for plane in volume:
        tifffile.imwrite("in.tif", plane, append=True)
    cli("blur in.tif -s 1 --volume -o out.tif")
    np.testing.assert_allclose(load("out.tif"), blur(volume, 1), atol=1e-6)


def test_time_is_not_depth_unless_the_user_says_so(cli):
    tifffile.imwrite("in.tif", frames := noise(5, 6, 7, dtype="float32"), imagej=True, metadata={"axes": "TYX"})
    assert "no Z axis" in cli("blur in.tif -s 1 --volume -o out.tif").err
    np.testing.assert_allclose(load("out.tif"), blur(frames, (0, 1, 1)), atol=1e-6)
    cli("blur in.tif -s 1 --volume --axes ZYX -o out.tif")
    np.testing.assert_allclose(load("out.tif"), blur(frames, 1), atol=1e-6)


def test_spacing_from_a_file_that_states_none(refused):
    save("in.tif", noise(5, 6, 7))
    assert "does not state the size" in refused("blur in.tif -s 1 --spacing file -o out.tif")
    tifffile.imwrite("in.ome.tif", noise(5, 6, 7), metadata={"axes": "ZYX", "PhysicalSizeX": 1, "PhysicalSizeY": 1})
    assert "along Z" in refused("blur in.ome.tif -s 1 --volume --spacing file -o out.tif")
    assert "names 4" in refused("blur in.ome.tif -s 1 --axes CZYX -o out.tif")


@pytest.mark.parametrize("dialect", [{}, {"imagej": True}, {"ome": True}])
@pytest.mark.parametrize("count", [1, 2, 10])
def test_pages_that_were_taken_out_or_joined_under_the_old_description(cli, dialect, count):
    tifffile.imwrite("whole.tif", noise(5, 8, 9), metadata={"axes": "ZYX"}, **dialect)
    first, *rest = map(Image.fromarray, pages := noise(count, 8, 9))
    options = {"description": tifffile.tiffcomment("whole.tif"), "compression": "raw", "save_all": True}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("PIL.TiffImagePlugin.WRITE_LIBTIFF", True)  # Like tiffcp, it puts each directory after its data.
        first.save("in.tif", append_images=rest, **options)
    cli("blur in.tif -t 0 -o out.npy")
    assert np.array_equal(load("out.npy").reshape(pages.shape), pages)


def test_a_series_without_depth_beside_one_that_has_it(cli):
    with tifffile.TiffWriter("in.ome.tif") as writer:
        for axes in ("ZYX", "CYX"):
            writer.write(noise(5, 8, 9, dtype="float32"), metadata={"axes": axes})
    cli("blur in.ome.tif -s 1 --volume -o out.tif")
    for series, sigmas in enumerate([1, (0, 1, 1)]):
        np.testing.assert_allclose(
            tifffile.imread("out.tif", series=series), blur(noise(5, 8, 9, dtype="float32"), sigma=sigmas), atol=1e-6
        )


def test_a_turn_swaps_the_pixel_sizes(cli):
    tifffile.imwrite(
        "in.ome.tif", noise(8, 9), metadata={"PhysicalSizeX": 1, "PhysicalSizeY": 3}, extratags=[(274, 3, 1, 6)]
    )
    cli("blur in.ome.tif -t 0 -o out.tif")
    pixels = ome("out.tif").images[0].pixels
    assert (pixels.size_x, pixels.physical_size_x, pixels.physical_size_y) == (8, 3, 1)


def test_what_later_pages_say_is_named(cli):
    for name, options in {
        "a.tif": lambda n: {"metadata": {"exposure": n}},
        "b.tif": lambda n: {"metadata": None, "description": str(n)},
    }.items():
        for number in range(2):
            tifffile.imwrite(name, noise(), append=True, **options(number))
        assert "pages' own descriptions" in cli(f"blur {name} -s 1 -o out.tif").err


def test_stripping_keeps_what_the_values_mean(case):
    assert case("one-plane.tif", "-s 1 --strip all").imagej_metadata["c0"] == -32768
    assert "Info" not in case("hyperstack.tif", "-s 1 --strip all").imagej_metadata
    stripped = case("cells.ome.tif", "-s 1 --strip all").ome_metadata
    assert 'PhysicalSizeX="0.25"' in stripped and "nuclei" not in stripped


def test_fractions_among_the_descriptive_tags(cli):
    stated = {286: (3, 2), 318: (3127, 10000, 329, 1000)}
    tifffile.imwrite("in.tif", noise(), extratags=[(code, 5, len(value) // 2, value) for code, value in stated.items()])
    cli("blur in.tif -s 1 -o out.tif")
    assert {code: tifffile.TiffFile("out.tif").pages[0].tags[code].value for code in stated} == stated


@pytest.mark.parametrize("compression", ["group3", "group4", "tiff_ccitt"])
def test_each_kind_of_fax_in_strips(cli, compression):
    page = np.ones((70, 6000), bool)
    for row, (start, stop) in enumerate(np.sort(np.random.default_rng(0).integers(0, 6000, (70, 2)))):
        page[row, start:stop] = noise(70, 6000)[row, start:stop] > 250 * (row % 3 == 0) + 255 * (row % 3 == 1)
    Image.fromarray(page).save("in.tif", compression=compression, strip_size=20_000)
    cli("blur in.tif -s 0 -o out.npy")
    assert np.array_equal(load("out.npy"), page * 255)


def test_grey_without_a_photometric_tag(cli):
    tifffile.imwrite("in.tif", noise(), metadata=None)
    data, tag = Path("in.tif").read_bytes(), tifffile.TiffFile("in.tif").pages[0].tags[262]
    Path("in.tif").write_bytes(data[: tag.offset] + (263).to_bytes(2, "little") + data[tag.offset + 2 :])
    cli("blur in.tif -s 0 -o out.png")
    assert np.array_equal(load("out.png"), noise())


def test_a_thumbnail_that_is_larger_than_its_picture(cli):
    with tifffile.TiffWriter("in.tif") as writer:
        writer.write(noise(6, 8, 3), subifds=1, metadata=None, extratags=[(271, 2, 0, "NIKON")])
        writer.write(noise(48, 64, 3), subfiletype=1, metadata=None)
    cli("blur in.tif -s 0 -o out.png")
    assert np.array_equal(load("out.png"), noise(6, 8, 3))
