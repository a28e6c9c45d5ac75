"""The public `poisson` function, and Poisson's equation on a full rectangle."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..native import memory
from ..support.arrays import Array, as_mask, as_plane, channels_back, channels_last, companion, float_type
from ..support.errors import InputError
from ..support.parsing import choose, parse_number, parse_within
from ..support.threads import limit_threads, parallel_map, spans
from .editing import clone_patch, fill_masked, size_of
from .soft_masks import with_fringe

BOUNDARIES = ("dirichlet", "neumann", "periodic")


def poisson(
    image: ArrayLike,
    boundary: str | None = None,
    values: ArrayLike | None = None,
    spacing: float | str | None = None,
    channel_axis: int | None = None,
    *,
    clone: ArrayLike | None = None,
    mask: ArrayLike | None = None,
    at: Sequence[int] | None = None,
    mixed: bool = False,
    fill: ArrayLike | None = None,
    jobs: int | None = None,
) -> Array:
    """Solve `(u[i-1,j] + u[i+1,j] + u[i,j-1] + u[i,j+1] - 4 u[i,j]) / spacing^2 = image[i,j]` in float64.

    Under "dirichlet" (the default) the outer ring of u is `values`: a number (default 0), or the ring of
    an array. Under "neumann" and "periodic" the source's mean is removed, and `values` gives the mean of u.

    >>> poisson([[0, 0, 0], [0, -8, 0], [0, 0, 0]], values=1)[1].round(6).tolist()
    [1.0, 3.0, 1.0]

    With `clone`, that patch is pasted seamlessly into `image` under `mask`, its top left `at` (x, y). With
    `fill`, the pixels under that mask, with its soft edge, are filled smoothly (Pérez, Gangnet and Blake,
    "Poisson image editing", 2003).
    """
    check_choices(
        boundary=boundary, values=values, spacing=spacing, clone=clone, mask=mask, at=at, mixed=mixed or None, fill=fill
    )

    pixels = as_plane(channels_last(image, channel_axis))
    with limit_threads(jobs):
        if fill is not None:
            result = fill_masked(pixels, with_fringe(as_mask(fill), np.atleast_3d(fill).max(axis=2)))[0]
        elif clone is not None:
            result = clone_patch(
                pixels,
                companion(clone, pixels, channel_axis, "the patch"),
                None if mask is None else as_mask(mask),
                at,
                mixed=mixed,
            )[0]
        else:
            ring = (
                companion(values, pixels, channel_axis, "the boundary values")
                if values is not None and np.ndim(values)
                else values
            )
            result = Problem.of(pixels, boundary, ring, spacing).solve()
    return channels_back(result.astype(float_type(pixels.dtype), copy=False), channel_axis)


def check_choices(**options: object) -> None:
    """Refuse options that belong to different uses."""
    given = [name for name, value in options.items() if value is not None]
    use = "clone" if "clone" in given else "fill" if "fill" in given else None
    for name in given:
        if name in ("mask", "at", "mixed") and use != "clone":
            raise InputError(f"{name} belongs to cloning; give a patch to clone, or leave it out")
        if use and name not in (use, "mask", "at", "mixed"):
            raise InputError(f"{name} does not go with {use}; leave one of them out")


@dataclass(frozen=True, eq=False)
class Problem:
    source: Array
    boundary: str
    values: Array
    spacing: float

    @staticmethod
    def of(source: Array, boundary: str | None, values: ArrayLike | None, spacing: float | str | None) -> "Problem":
        boundary = choose(boundary or "dirichlet", BOUNDARIES, "boundary")
        if min(source.shape[:2]) < 3:
            raise InputError(f"the grid is {size_of(source)}, which has no interior; give at least 3x3")
        if not np.isfinite(source[1:-1, 1:-1] if boundary == "dirichlet" else source).all():
            raise InputError("the source holds missing pixels (NaN or no-data) or infinity; mend them with --fill")
        ring = (
            values
            if isinstance(values, np.ndarray) and values.ndim
            else np.full((1, 1, 1), parse_number(str(values or 0), "values"))
        )
        if ring.size > 1 and (ring.shape[:2] != source.shape[:2] or ring.shape[2] not in (1, source.shape[2])):
            raise InputError(
                f"the boundary values are {size_of(ring, with_channels=True)} but the source is "
                f"{size_of(source, with_channels=True)}; give them one shape"
            )
        used = (ring[[0, -1]], ring[:, [0, -1]]) if boundary == "dirichlet" else (ring,)
        if not all(np.isfinite(part).all() for part in used):
            raise InputError("the boundary values are missing (NaN or no-data) or infinite; give every point a number")
        if str(spacing).lower() == "unit":
            spacing = 1 / (max(source.shape[:2]) - (boundary == "dirichlet"))
        return Problem(
            source, boundary, ring, parse_within(1 if spacing is None else spacing, "the spacing", 1e-100, 1e100)
        )

    @property
    def removed_mean(self) -> Array | None:
        """The mean of each channel. Without a Dirichlet border, only a source of zero mean has a solution."""
        return None if self.boundary == "dirichlet" else self.source.mean(axis=(0, 1), dtype=np.float64)

    def solve(self) -> Array:
        # Imported here so that cloning and filling do not load SciPy.
        from .rectangle import solve_dirichlet, solve_neumann_or_periodic

        sources = np.moveaxis(self.source, 2, 0)
        planes = memory.empty(sources.shape, np.dtype(np.float64))

        def scale(rows: slice) -> None:
            np.multiply(sources[:, rows], self.spacing**2, out=planes[:, rows], dtype=np.float64)

        parallel_map(scale, spans(len(self.source), (1 << 20) // self.source[0].size))
        for plane, values in zip(
            planes, np.moveaxis(np.broadcast_to(self.values, self.source.shape), 2, 0), strict=True
        ):
            if self.boundary == "dirichlet":
                plane[[0, -1]], plane[:, [0, -1]] = values[[0, -1]], values[:, [0, -1]]
                solve_dirichlet(plane)
            else:
                plane[...] = solve_neumann_or_periodic(plane, self.boundary == "periodic") + values.mean(
                    dtype=np.float64
                )
        return np.moveaxis(planes, 0, 2)

    def residual(self, solution: Array) -> float:
        """The largest absolute residual of `solution`."""
        from .rectangle import laplacian

        if (mean := self.removed_mean) is None:
            return float(np.abs(laplacian(solution) / self.spacing**2 - self.source[1:-1, 1:-1]).max())
        padded = np.pad(solution, ((1, 1), (1, 1), (0, 0)), "wrap" if self.boundary == "periodic" else "edge")
        return float(np.abs(laplacian(padded) / self.spacing**2 - (self.source - mean)).max())
