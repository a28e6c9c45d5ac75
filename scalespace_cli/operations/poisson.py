"""poisson: solving the equation, and the two edits that rest on it."""

from dataclasses import dataclass, replace

import numpy as np

from ..batch.operation import Context
from ..batch.piece_operation import PieceOperation
from ..image.colour import in_units_of
from ..image.light import from_light, to_light, with_alpha_of
from ..image.model import Image
from ..pde.editing import Transparency, clone_patch, fill_masked
from ..pde.poisson import Problem
from ..pde.soft_masks import with_fringe
from ..support.arrays import Array
from ..support.errors import InputError


@dataclass(frozen=True)
class Solve:
    boundary: str | None
    values: Image | float | None
    spacing: str | None

    def apply(self, piece: Image, context: Context) -> Image:
        ring = in_units_of(piece, self.values) if isinstance(self.values, Image) else self.values
        spacing = _step_of(piece) if self.spacing == "file" else self.spacing
        problem = Problem.of(np.atleast_3d(piece.colour), self.boundary, ring, spacing)
        with np.errstate(over="ignore", invalid="ignore"):
            solution = problem.solve()
        if not np.abs(solution).max() <= np.finfo(np.result_type(piece.file_dtype, np.float32)).max:
            raise InputError("the solution is too large for the file's type; use smaller --values or --spacing")
        context.statistics["residual"] = problem.residual(solution)
        if (mean := problem.removed_mean) is not None:
            context.statistics["removed_mean"] = mean.tolist() if len(mean) > 1 else float(mean[0])
        return replace(with_alpha_of(piece, solution), prefers_float=True, unbounded=True)


def _step_of(piece: Image) -> float:
    steps = piece.spacing()
    if not np.isclose(steps, steps[0], rtol=1e-6, atol=0).all():
        raise InputError("its pixels are not square, as the five-point equation needs; give one --spacing")
    return steps[0]


@dataclass(frozen=True)
class Clone:
    patch: Image
    mask: Image | None
    at: list[str] | None
    mixed: bool

    def apply(self, piece: Image, context: Context) -> Image:
        patch = self.patch
        colours, region = in_units_of(piece, patch), self.mask.as_mask() if self.mask else None
        transparency = Transparency(patch.pixels[..., -1] / patch.white, piece.white) if patch.translucent else None
        if colours.shape[-1] == 3 and piece.colour.shape[-1] == 1:
            colours = colours @ np.array([[0.299], [0.587], [0.114]])
        result, context.statistics["residual"] = clone_patch(
            np.atleast_3d(piece.colour),
            colours,
            region,
            self.at,
            mixed=self.mixed,
            transparency=transparency,
            progress=context.progress,
        )
        return with_alpha_of(piece, result)


@dataclass(frozen=True)
class Fill:
    mask: Image

    def apply(self, piece: Image, context: Context) -> Image:
        region, light = self._region(), to_light(piece)
        mended, context.statistics["residual"] = fill_masked(np.atleast_3d(light.pixels), region, context.progress)
        return from_light(mended, light, untouched=~region)

    def _region(self) -> Array:
        core, coverage = self.mask.as_mask(), self.mask.colour.max(axis=-1)
        if self.mask.alpha:  # Black paint shows by its opacity alone.
            opacity = self.mask.pixels[..., -1] / self.mask.white
            coverage = coverage * opacity if coverage[core].all() else opacity
        return with_fringe(core, coverage)


@dataclass(frozen=True)
class Poisson(PieceOperation):
    use: Solve | Clone | Fill
    plot: str | None = None

    bytes_per_pixel = 160
    reads_text = True

    def apply(self, piece: Image, context: Context) -> Image:
        result = self.use.apply(piece, context)
        if self.plot and context.number == 0:
            from ..reports.plots import plot_solution

            plot_solution(context.workspace.locate(self.plot), result.colour)
        return result
