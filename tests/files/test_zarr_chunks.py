"""The chunks of a new Zarr, as --tile sets them."""

import numpy as np
import pytest
import zarr
from samples import noise, save

from scalespace_cli import blur


@pytest.mark.parametrize(("tile", "chunks"), [(160, (160, 160)), (5000, (700, 2048)), (0, (512, 2048))])
def test_tile_sets_the_chunks(cli, tile, chunks):
    picture = save("in.png", np.zeros((700, 2048, 3), np.uint8))
    assert cli(f"blur in.png -s 0 --tile {tile} -o out.zarr").err == ""
    result = zarr.open_array("out.zarr")
    assert result.chunks == (*chunks, 3) and np.array_equal(result, picture)


@pytest.mark.parametrize("options", [{"shards": (2, 16, 16)}, {"zarr_format": 2}])
def test_tile_overrules_the_inputs_chunks_and_shards(cli, options):
    zarr.create_array("in.zarr", data=(values := noise(4, 40, 50, dtype="float32")), chunks=(2, 8, 8), **options)
    cli("blur in.zarr --axes ZYX -s 1 --tile 20 -o out.zarr")
    result = zarr.open_array("out.zarr")
    assert (result.chunks, result.shards) == ((2, 20, 20), None)
    np.testing.assert_allclose(result[:], blur(values, sigma=(0, 1, 1)), atol=1e-5)


def test_tile_sets_the_chunks_of_every_ome_level(cli):
    save("in.png", noise(600, 520))
    for source, target, tile in (("in.png", "a.ome.zarr", 200), ("a.ome.zarr", "b.ome.zarr", 128)):
        cli(f"blur {source} -s 0 --tile {tile} -o {target}")
        assert [zarr.open_array(f"{target}/{level}").chunks for level in "01"] == [(tile, tile)] * 2


def test_too_small_a_tile_is_refused(refused):
    zarr.create_array("in.zarr", shape=(10**5, 10**5), chunks=(1000, 1000), dtype="u1")
    assert "larger size" in refused("blur in.zarr -s 1 --tile 16 -o out.zarr")
