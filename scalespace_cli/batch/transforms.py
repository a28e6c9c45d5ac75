"""Each command's array function, as a transform of pictures: what it does about alpha, units and reports."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Array, float_type, scale_between, white_of
from ..files.fitting import to_rgb
from ..files.light import filter_light, filter_light_in_bands, to_light, with_alpha_of
from ..files.picture import Metadata, Picture
from ..files.writing import Style
from ..filters.extension import Extension
from ..filters.missing import filled
from ..filters.smoother import Smoother
from .planning import Task
from .running import Outcome, Transform, Turn
from .workers import Workers

if TYPE_CHECKING:  # These load SciPy, which a blur must not wait for.
    from ..filters.convolve import Convolution
    from ..restoration.degrade import Grain
    from ..restoration.restore import Restorer


def blur(smoother: Smoother, variances: tuple[float, ...], linear: bool, picture: Picture, turn: Turn) -> Picture:
    if not any(smoother.in_pixels(variances, picture.pixels.ndim - 1)):
        return picture  # Even the colours under zero alpha.

    def average(pixels: Array, extension: Extension, dtype: np.dtype | None) -> Array:
        return smoother.under(extension).apply(pixels, variances, dtype)

    direct = turn.destination.rounds_directly(picture)
    if not linear and not picture.translucent:
        return filter_light(picture, average, smoother.extension, linear, direct)
    reach = smoother.reach(variances, picture.pixels.ndim - 1, float_type(picture.units))[0]
    return filter_light_in_bands(picture, average, smoother.extension, linear, direct, reach)


def blur_chunks(
    smoother: Smoother,
    variances: tuple[float, ...],
    linear: bool,
    volume: bool,
    style: Style,
    task: Task,
    workers: Workers,
) -> Outcome:
    from .chunked import Chunking

    def level(smoother: Smoother, picture: Picture, turn: Turn) -> list[Picture]:
        return [blur(smoother, variances, linear, picture, turn)]

    return Chunking(smoother, variances, level, linear, volume, style)(task, workers)


def convolve(convolution: "Convolution", extension: Extension, picture: Picture, turn: Turn) -> Picture:
    if convolution.keeps_brightness:
        result = filter_light(picture, convolution.apply, extension, linear=False, direct=False)
    else:
        light = picture.holding(convolution.apply(*to_light(picture, extension, linear=False)))
        result = with_alpha_of(picture, light.colour)
    return replace(result, unbounded=True)


def degrade(
    convolution: "Convolution | None", extension: Extension, grain: "Grain", picture: Picture, turn: Turn
) -> Picture:
    if convolution:
        result = filter_light(picture, convolution.apply, extension, linear=False, direct=False)
    else:
        result = picture.holding(picture.pixels.astype(np.result_type(picture.units, np.float32)))
    grain.add_to(result.colour, white_of(picture.pixels, picture.units), turn.page)
    return result


def spectrum(kind: str, picture: Picture, turn: Turn) -> Picture:
    from ..restoration.spectrum import draw_spectrum

    light = picture.holding(to_light(picture, Extension("zero"), linear=False)[0]).without_alpha()
    # Neither the colour profile nor the resolution means anything among frequencies.
    metadata = Metadata(duration=picture.metadata.duration)
    return replace(
        light, pixels=draw_spectrum(light.pixels, kind, white_of(picture.pixels, picture.units)), metadata=metadata
    )


def restore(
    restorer: "Restorer", name: str, reference: Picture | None, extension: Extension, picture: Picture, turn: Turn
) -> Picture:
    if reference:
        restorer = replace(restorer, reference=in_units_of(picture, reference))

    def solve(pixels: Array, extension: Extension, _: np.dtype | None) -> Array:
        colours = picture.colour.shape[-1]
        result = restorer.apply(pixels[..., :colours], extension, picture.colour, turn.progress)
        found = "motion:{:g},{:g}".format(*result.motion) if result.motion else "none"
        turn.details.update(psf=found if restorer.psf == "auto" else name, noise=result.noise)
        if restorer.psf == "auto" and not result.motion:
            turn.destination.note("no motion blur was found, so it was only denoised; name the blur with --psf")
        if pixels.shape[-1] == colours:
            return result.image
        opacity = restorer.like(result).apply(pixels[..., colours:], extension, picture.pixels[..., colours:])
        return np.concatenate([result.image, np.clip(opacity.image, 0, picture.white)], axis=-1)

    if not picture.translucent:
        return with_alpha_of(picture, solve(picture.colour, extension, None))
    return filter_light(picture, solve, extension, linear=False, direct=False)


def solve(
    boundary: str | None, values: Picture | float | None, spacing: str | None, picture: Picture, turn: Turn
) -> Picture:
    from ..pde.poisson import Problem

    ring = in_units_of(picture, values) if isinstance(values, Picture) else values
    problem = Problem.of(np.atleast_3d(picture.colour), boundary, ring, spacing)
    solution = problem.solve()
    turn.details["residual"] = problem.residual(solution)
    if (mean := problem.removed_mean) is not None:
        turn.details["removed_mean"] = mean.tolist() if len(mean) > 1 else float(mean[0])
    return replace(with_alpha_of(picture, solution), signed=True, unbounded=True)


def clone(
    patch: Picture, mask: Picture | None, at: list[str] | None, mixed: bool, picture: Picture, turn: Turn
) -> Picture:
    from ..pde.poisson import clone_patch

    colours, region = in_units_of(picture, patch), mask.as_mask() if mask else None
    if patch.alpha:  # What lies under transparency is arbitrary, and must not lend its gradients.
        opacity = patch.pixels[..., -1]
        colours = filled(np.where(opacity[..., None] > 0, colours, np.nan))
        region = opacity > patch.white / 2 if region is None else region
    if colours.shape[-1] == 3 and picture.colour.shape[-1] == 1:
        colours = colours @ np.array([[0.299], [0.587], [0.114]])
    result, turn.details["residual"] = clone_patch(np.atleast_3d(picture.colour), colours, region, at, mixed)
    return with_alpha_of(picture, result)


def fill(mask: Picture, picture: Picture, turn: Turn) -> Picture:
    from ..pde.poisson import fill_masked

    region = mask.as_mask()
    light, turn.details["residual"] = fill_masked(
        np.atleast_3d(to_light(picture, Extension("zero"), linear=False)[0]), region
    )
    mended = filter_light(picture, lambda *_: light, Extension("zero"), linear=False, direct=False)
    return picture.holding(np.where(region[..., None], mended.pixels, picture.pixels))


def plotted(transform: Transform, path: str, picture: Picture, turn: Turn) -> Picture:
    from ..reports.plots import plot_solution

    result = transform(picture, turn)
    if turn.page == 0:
        plot_solution(path, result.colour)
    return result


def in_units_of(picture: Picture, other: Picture) -> Array:
    """The colours of `other`, by full scale."""
    colours = (other if picture.cmyk else to_rgb(other)).colour
    return np.atleast_3d(np.multiply(colours, scale_between(other.units, picture.units), dtype=np.float64))
