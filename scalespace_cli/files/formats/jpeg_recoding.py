"""A JPEG encoder for `--quality same`, which aims to give unchanged pixels the coefficients that they had.

Reusing the tables with libjpeg is not enough: on photographs at 4:2:0 that drifts to 48 dB. So this encoder inverts the
two steps of decoding that lose most, the interpolation of chroma and the clipping to 0..255. It also takes any sampling
factors and colour transform, which the libraries' Python interfaces do not.
"""

import struct
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...image.metadata import JpegComponent, Metadata
from ...support.arrays import Array
from . import jpeg_huffman, jpeg_segments
from .jpeg_quality import ZIGZAG, Table
from .jpeg_segments import ADOBE, BASELINE, EXTENDED, QUANTISATION, SCAN, Segment

_TO_YCBCR = np.array([[0.299, 0.587, 0.114], [-0.168736, -0.331264, 0.5], [0.5, -0.418688, -0.081312]], np.float32)
_TO_RGB = np.array([[1, 0, 1.402], [1, -0.344136, -0.714136], [1, 1.772, 0]], np.float32)
_COSINES = np.cos(np.outer(np.arange(8), np.arange(8) + 0.5) * np.pi / 8) / np.array([8**0.5, *[2] * 7])[:, None]
_DCT = np.kron(_COSINES, _COSINES)[ZIGZAG].astype(np.float32)  # From a block's 64 samples to its coefficients.

_BLACK, _WHITE = -128, 127  # Samples are centred on zero throughout.
_MOST_BLOCKS_IN_MCU = 10
_NEGLIGIBLE_CLIPPING = 0.01  # As a share of the samples. Ignoring so few costs less than an error of 54 dB.
_MOST_ROUNDS = 8
_MOMENTUM = 0.5  # It halves the number of rounds, and gains up to 4 dB on text.
_CONVERGED = 0.1  # The mean squared change that a round makes, in levels: 58 dB.


@dataclass(frozen=True)
class Recoder:
    tables: tuple[Table, ...]
    components: tuple[JpegComponent, ...]
    ycbcr: bool
    """Whether the first three components are YCbCr, and not RGB or CMY."""

    @staticmethod
    def like(metadata: Metadata) -> "Recoder":
        """An encoder with the settings in `metadata`, or with finer chroma where those cannot be written in strips."""
        components = metadata.jpeg_components
        first = components[0]
        if first.down > 2:  # Strips are a multiple of 16 rows high.
            components = tuple(each._replace(down=2 if each.down == first.down else 1) for each in components)
        first_is_finest = all(first.across % each.across == first.down % each.down == 0 for each in components[1:])
        blocks = sum(each.across * each.down for each in components)
        if len(components) == 1 or blocks > _MOST_BLOCKS_IN_MCU or not first_is_finest:
            components = tuple(each._replace(across=1, down=1) for each in components)
        tables = tuple(tuple(max(step, 1) for step in table) for table in metadata.jpeg_tables)
        return Recoder(tables, components, metadata.jpeg_ycbcr)

    def encode(self, pixels: Array) -> bytes:
        """A sequential JPEG without metadata, from 8-bit (H, W, C). It has the standard Huffman tables."""
        planes = np.moveaxis(pixels, -1, 0).astype(np.float32, order="C")
        planes += _BLACK
        if len(planes) == 4:  # Adobe stores inks inverted. YCCK inverts C, M and Y once more, to treat them as RGB.
            inverted = planes[3:] if self.ycbcr else planes
            np.subtract(-1, inverted, out=inverted)
        coefficients = [np.clip(each, -1024, 1023).astype(np.int16) for each in self._declipped(planes)]
        for each in coefficients:
            np.maximum(each[..., 1:], -1023, out=each[..., 1:])  # AC coefficients have 10 bits and a sign.
        data = jpeg_huffman.encode_scan(coefficients, self._huffman_tables)
        return jpeg_segments.join(self._segments(pixels.shape[0], pixels.shape[1], data))

    def _declipped(self, planes: Array) -> list[Array]:
        """The quantised coefficients, with the overshoot that the decoder clipped off estimated and put back.

        The estimate is iterated: quantise, see what a decoder would clip off, add that to the samples, and repeat.
        """
        coefficients = self._analyse(planes)
        if np.count_nonzero((planes == _BLACK) | (planes == _WHITE)) < _NEGLIGIBLE_CLIPPING * planes.size:
            return coefficients
        previous: Array | float = 0
        for _ in range(_MOST_ROUNDS):
            overshoot = self._overshoot(coefficients, planes.shape[1:])
            estimate = planes + overshoot + _MOMENTUM * (overshoot - previous)
            before, coefficients, previous = coefficients, self._analyse(estimate), overshoot
            change = sum(
                np.square((new - old) * self._steps(component)).mean()
                for new, old, component in zip(coefficients, before, self.components, strict=True)
            )
            if change < _CONVERGED:
                break
        return coefficients

    def _analyse(self, planes: Array) -> list[Array]:
        """From (C, H, W) samples to each component's quantised coefficients, as (MCUs, blocks in an MCU, 64)."""
        rows, columns = self._mcu_grid(planes.shape[1:])
        coefficients = []
        for plane, component in zip(self._transformed(planes, _TO_YCBCR), self.components, strict=True):
            # The decoder's YCbCr samples were integers, so rounding removes the error of its rounding to RGB.
            plane = np.rint(_downsample(np.rint(plane), self._subsampling(component)))
            height, width = rows * component.down * 8, columns * component.across * 8
            plane = np.pad(plane, ((0, height - plane.shape[0]), (0, width - plane.shape[1])), "edge")
            blocks = plane.reshape(rows, component.down, 8, columns, component.across, 8).transpose(0, 3, 1, 4, 2, 5)
            scaled = blocks.reshape(-1, 64) @ (_DCT.T / self._steps(component))
            coefficients.append(np.rint(scaled, out=scaled).reshape(rows * columns, -1, 64))
        return coefficients

    def _overshoot(self, coefficients: Sequence[Array], shape: Sequence[int]) -> Array:
        """(C, H, W): by how much a decoder's clipping would change each sample."""
        rows, columns = self._mcu_grid(shape)
        planes = np.empty((len(coefficients), *shape), np.float32)
        for plane, quantised, component in zip(planes, coefficients, self.components, strict=True):
            samples = quantised.reshape(-1, 64) @ (_DCT * self._steps(component)[:, None])
            blocks = samples.reshape(rows, columns, component.down, component.across, 8, 8).transpose(0, 2, 4, 1, 3, 5)
            full = _upsample(blocks.reshape(rows * component.down * 8, -1), self._subsampling(component))
            plane[...] = full[: shape[0], : shape[1]]
        # A decoder clips twice: after the inverse DCT, and after the conversion to RGB.
        clipped = self._transformed(planes.clip(_BLACK, _WHITE), _TO_RGB)
        return np.asarray(self._transformed(planes, _TO_RGB) - clipped.clip(_BLACK, _WHITE, out=clipped))

    def _transformed(self, planes: Array, matrix: Array) -> Array:
        if not self.ycbcr:
            return planes
        colours = (matrix @ planes[:3].reshape(3, -1)).reshape(3, *planes.shape[1:])
        return colours if len(planes) == 3 else np.concatenate([colours, planes[3:]])

    def _mcu_grid(self, shape: Sequence[int]) -> tuple[int, int]:
        """The rows and columns of minimum coded units (MCUs) that cover an image."""
        return -(-shape[0] // (8 * self.components[0].down)), -(-shape[1] // (8 * self.components[0].across))

    def _subsampling(self, component: JpegComponent) -> tuple[int, int]:
        """How many pixels a sample covers, down and across."""
        return self.components[0].down // component.down, self.components[0].across // component.across

    def _steps(self, component: JpegComponent) -> Array:
        return np.array(self.tables[component.table], np.float32)[ZIGZAG]

    @property
    def _huffman_tables(self) -> list[int]:
        return [int(self.ycbcr and index in (1, 2)) for index in range(len(self.components))]

    def _segments(self, height: int, width: int, data: bytes) -> list[Segment]:
        count, segments = len(self.components), []
        if count == 4 or (count == 3 and not self.ycbcr):
            segments.append(Segment(ADOBE, b"Adobe" + struct.pack(">H4xB", 100, 2 * self.ycbcr)))
        used = {component.table: self.tables[component.table] for component in self.components}
        for number, table in used.items():
            wide = max(table) > 255
            steps = struct.pack(">64H" if wide else "64B", *(table[index] for index in ZIGZAG))
            segments.append(Segment(QUANTISATION, bytes([16 * wide + number]) + steps))
        frame, scan = struct.pack(">B2HB", 8, height, width, count), bytes([count])
        for number, (component, huffman) in enumerate(zip(self.components, self._huffman_tables, strict=True), 1):
            frame += bytes([number, 16 * component.across + component.down, component.table])
            scan += bytes([number, 0x11 * huffman])
        segments.append(Segment(EXTENDED if max(map(max, used.values())) > 255 else BASELINE, frame))
        return [*segments, *jpeg_huffman.standard_tables(), Segment(SCAN, scan + bytes([0, 63, 0]), data)]


def _upsample(plane: Array, factors: tuple[int, int]) -> Array:
    """Enlarge chroma as libjpeg does: by linear interpolation for factors of 2, and by repetition for larger ones."""
    if max(factors) > 2:
        return plane.repeat(factors[0], 0).repeat(factors[1], 1)
    plane = _double_rows(plane.T).T if factors[1] == 2 else plane
    return _double_rows(plane) if factors[0] == 2 else plane


def _downsample(plane: Array, factors: tuple[int, int]) -> Array:
    """The inverse of `_upsample`."""
    if max(factors) > 2:
        plane = np.pad(plane, ((0, -plane.shape[0] % factors[0]), (0, -plane.shape[1] % factors[1])), "edge")
        return np.asarray(plane.reshape(len(plane) // factors[0], factors[0], -1, factors[1]).mean(axis=(1, 3)))
    plane = _halve_rows(plane) if factors[0] == 2 else plane
    return _halve_rows(plane.T).T if factors[1] == 2 else plane


def _double_rows(rows: Array) -> Array:
    doubled = np.empty_like(rows, shape=(2 * len(rows), rows.shape[1]))
    quarter = (rows[1:] - rows[:-1]) / 4
    doubled[0], doubled[-1] = rows[0], rows[-1]
    np.add(rows[:-1], quarter, out=doubled[1:-1:2])
    np.subtract(rows[1:], quarter, out=doubled[2::2])
    return doubled


def _halve_rows(rows: Array) -> Array:
    """The inverse of `_double_rows`. A plain mean of each pair would blur the chroma a little more at every save.

    Rows 2i + 1 and 2i + 2 lie a quarter and three quarters of the way from sample i to sample i + 1, so extrapolating
    from them gives both samples. Each inner sample gets two such estimates, which are averaged.
    """
    if len(rows) <= 2:
        return np.asarray(rows.mean(axis=0, keepdims=True))
    upper, lower = rows[1:-1:2], rows[2::2]
    half = (lower - upper) / 2
    halved = np.zeros_like(rows, shape=(len(upper) + 1, rows.shape[1]))
    np.subtract(upper, half, out=halved[:-1])
    halved[1:] += lower + half
    halved[1:-1] /= 2
    return halved
