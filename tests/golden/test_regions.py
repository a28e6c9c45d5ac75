import numpy as np
import pytest
from scipy import ndimage

from scalespace_cli.golden.judging.morphology import label, minimum_filter
from scalespace_cli.golden.judging.regions import MOST_REGIONS, find_regions


@pytest.mark.parametrize("share", [0, 0.05, 0.3, 0.45, 1])
def test_labels_are_scipys(random, share):
    for shape in [(1, 9), (9, 1), (40, 57)]:
        cells = random.random(shape) < share
        labels, count = label(cells)
        expected, expected_count = ndimage.label(cells, np.ones((3, 3)))
        assert count == expected_count and np.array_equal(labels, expected)


@pytest.mark.parametrize("reach", [(0, 1), (1, 1), (4, 0), (3, 5), (40, 2)])
def test_spread_is_scipys_filter(random, reach):
    values, size = random.random((13, 21)), [2 * each + 1 for each in reach]
    assert np.array_equal(minimum_filter(values, *reach), ndimage.minimum_filter(values, size, mode="nearest"))


@pytest.mark.parametrize("count", [1, 20, 400])
def test_regions_share_out_all_the_differing_pixels(random, count):
    errors = np.zeros((901, 1203), np.float32)
    errors.flat[random.choice(errors.size, count, replace=False)] = random.random(count) + 1
    regions = find_regions(errors > 0, errors)
    assert sum(region.pixels for region in regions) == count and len(regions) <= MOST_REGIONS
    assert max(region.max_error for region in regions) == errors.max()
    for left, top, width, height in (region.box for region in regions):
        inside = errors[top : top + height, left : left + width]
        assert inside[0].any() and inside[-1].any() and inside[:, 0].any() and inside[:, -1].any()


def test_a_change_within_a_changed_frame_is_a_region_of_its_own():
    errors = np.pad(np.zeros((198, 198), np.uint8), 1, constant_values=3)
    errors[100, 101] = 50
    found = [(region.box, region.pixels, region.max_error) for region in find_regions(errors > 0, errors)]
    assert found == [((0, 0, 200, 200), 796, 3), ((101, 100, 1, 1), 1, 50)]
