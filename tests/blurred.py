"""Blurred pictures, and the measure of their restoration."""

import io

import numpy as np
from PIL import Image
from scipy import ndimage
from skimage import data

from scalespace_cli import degrade
from scalespace_cli.restoration.observation import StoredSamples
from scalespace_cli.restoration.padded_grid import UNKNOWN
from scalespace_cli.restoration.psf import parse_psf
from scalespace_cli.restoration.restore import Restorer

SCENE = data.camera()[100:291, 160:353]


def photographed(psf, level=2, scene=SCENE, **options):
    """And the part of the scene that it shows."""
    image = np.clip(
        np.rint(degrade(scene, psf, "valid", 2 if scene.ndim == 3 else None, noise=level, **options)), 0, 255
    ).astype(np.uint8)
    top, left = ((whole - part) // 2 for whole, part in zip(scene.shape[:2], image.shape, strict=False))
    return image, scene[top:, left:][: image.shape[0], : image.shape[1]]


def psnr(result, truth):
    return 10 * np.log10(255**2 / np.mean((np.clip(result, 0, 255) - truth.astype(float)) ** 2))


def analyse(image, psf, method=None, tables=(), **options):
    pixels = np.atleast_3d(image)
    return Restorer.of(parse_psf(psf), method).apply(pixels, UNKNOWN, StoredSamples(pixels, tables), **options)


def as_jpeg(image, quality):
    """And its quantisation tables."""
    Image.fromarray(image).save(stream := io.BytesIO(), "JPEG", quality=quality)
    with Image.open(stream) as saved:
        return np.asarray(saved), list(saved.quantization.values())


def shake(seed, side):
    """The path of an unsteady hand, about its centre of mass."""
    path = ndimage.gaussian_filter1d(np.random.default_rng(seed).normal(size=(2, 3000)), 200).cumsum(axis=1)
    path -= path.mean(axis=1, keepdims=True)
    path *= (side // 2 - 2) / np.abs(path).max()
    kernel = ndimage.gaussian_filter(np.histogram2d(*path, side, [[-side / 2, side / 2]] * 2)[0], 0.5)
    return kernel / kernel.sum()
