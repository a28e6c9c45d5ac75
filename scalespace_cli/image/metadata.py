"""What travels with an image's pixels. Filters pass it on unread; each format's writer takes what it can hold."""

import math
from collections.abc import Mapping, Sequence
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

from ..support.arrays import Array
from ..windows.sources import ArrayOrSource

INCHES_PER_METRE = 1 / 0.0254

Tag = tuple[int, int, int, Any]
"""Of a TIFF directory: its code, type, count and value."""


class Timing(NamedTuple):
    """The timing of an animation."""

    durations: tuple[float, ...]
    """The duration of each frame, in milliseconds."""
    plays: int = 0
    """0 is for ever."""

    def rounded(self, tick: int) -> list[int]:
        """The durations in whole ticks of so many milliseconds. The rounding is carried on, so the total holds."""
        ends = [tick * round(end / tick) for end in accumulate(self.durations, initial=0)]
        return [end - start for start, end in pairwise(ends)]


class JpegComponent(NamedTuple):
    """How a JPEG coded one channel."""

    across: int
    down: int
    """The horizontal and vertical sampling factors."""
    table: int
    """The index of its quantisation table in `Metadata.jpeg_tables`."""


class CodecSettings(NamedTuple):
    """The settings that would code a lossy file again as it was, in its own format."""

    format: str
    quality: float
    """On that format's own scale."""
    subsampling: str | None = None
    """The chroma subsampling, as in "4:2:0", where the format offers a choice."""
    bits_per_pixel: float | None = None
    """Where the quality is only an estimate from the file's size."""


class OmeDescription(NamedTuple):
    """The OME-XML of a whole file, and which of its images this is. Without the XML it only says to write OME."""

    xml: str
    number: int
    planes: tuple[tuple[str, int], ...]
    """The axes over which the planes ran, with their lengths."""
    detailed: bool
    """Whether it says more than an `Image` does, as of the instrument."""


class Overview(NamedTuple):
    """A smaller copy of an image that its file holds, for quick display."""

    factor: int
    rounded_up: bool = True
    """Whether a length that the factor does not divide is rounded up, or down."""

    @staticmethod
    def between(full_size: Sequence[int], small_size: Sequence[int]) -> "Overview | None":
        """None if the small image is no reduced copy, as a label or a thumbnail of other proportions is not."""
        pairs = list(zip(full_size, small_size, strict=True))
        longest, reduced = max(pairs)
        # A small overview's size fits several factors, of which a power of two is the likeliest.
        for factor in (2 ** round(math.log2(longest / reduced)), round(longest / reduced)) if reduced else ():
            if factor > 1 and all(abs(full / factor - small) < 1 + small / 100 for full, small in pairs):
                return Overview(factor, rounded_up=all(small * factor >= full for full, small in pairs))
        return None

    def length(self, full: int) -> int:
        return max(-(-full // self.factor) if self.rounded_up else full // self.factor, 1)


class TiffStorage(NamedTuple):
    big: bool = False
    planar: bool = False
    """Whether each sample has a plane of its own."""
    shaped: Mapping[str, Any] | None = None
    """The description that tifffile gives to an array of any shape."""
    compression: str | None = None
    """A key of `COMPRESSIONS` in files/formats/tiff/coding.py. None if the image did not come from a TIFF."""
    predictor: int = 1
    """As TIFF numbers it: 1 for none, 2 for differences of integers, 3 for those of floats."""
    subsampling: tuple[int, int] | None = None
    """A JPEG's chroma subsampling, across and down. None if it holds RGB."""
    tile: tuple[int, int] | None = None
    """Its height and width."""
    rows_per_strip: int | None = None
    overviews: tuple[Overview, ...] = ()
    overviews_below: bool = False
    """Whether they hang below their page, as SubIFDs. Otherwise they follow it, as GDAL's do."""
    cloud_optimized: bool = False


class Multiscale(NamedTuple):
    """The place of an image in an OME-Zarr."""

    root: str
    group: str
    """Its path below the root."""
    description: Mapping[str, Any]
    """Its entry in `multiscales`."""


class ZarrStorage(NamedTuple):
    path: str
    """The path of the array, whose chunks, codecs and fill value a new one takes over."""
    axes: str
    """In the array's order."""
    multiscale: Multiscale | None = None


class Sidecars(NamedTuple):
    """The files that lay beside the image, and what the output's are to say."""

    paths: Mapping[str, str]
    """By their kinds, which files/sidecars/names.py lists."""
    world: tuple[float, ...] | None = None
    """The affine transform of a world file."""
    pam: bytes = b""
    """GDAL's .aux.xml."""
    keeps_place: bool = True
    """False if the user asked for the place on the map to be left out."""


class Grid(NamedTuple):
    """Where an image's pixels lie among those of its file. Each pair is down and across, in the file's pixels."""

    edge: tuple[float, float]
    """The outer corner of the first pixel, counting from that of the file's."""
    step: tuple[float, float]

    @property
    def centre(self) -> tuple[float, float]:
        """The centre of the first pixel, counting from that of the file's."""
        return self.edge[0] + (self.step[0] - 1) / 2, self.edge[1] + (self.step[1] - 1) / 2


class UnreadPixels(str):
    """The name of an unread part that is no mere preview, such as a channel or a page. It is never lost in place."""


class Attachment(UnreadPixels):
    """One that a phone attaches to a photograph, such as a video. It counts as metadata for --strip all."""


class Metadata(NamedTuple):
    """Any of it may be absent."""

    # How the colours are to be read.
    profile: bytes | None = None
    """An ICC profile."""
    colour_chunks: tuple[tuple[bytes, bytes], ...] = ()
    """The colour space and light levels of any format, as PNG's chunks by name. See `colour_space.py`."""

    # Of photographs and drawings.
    resolution: tuple[float, float] | None = None
    """Pixels per inch, across and down."""
    resolution_in_centimetres: bool = False
    """Whether the file stated it so."""
    orientation: int | None = None
    """The format's own orientation, in EXIF's numbers. It overrules the EXIF's. Reading applies and clears it."""
    exif: bytes | None = None
    xmp: bytes | None = None
    iptc: bytes | None = None
    photoshop: bytes | None = None
    """Photoshop's image resources, other than IPTC."""
    comments: tuple[bytes, ...] = ()
    png_chunks: tuple[tuple[bytes, bytes], ...] = ()
    """A PNG's text chunks and the like, which only another PNG can have."""
    bits: int | None = None
    """The depth that the file had, if it was stretched to 16."""
    stored_levels: tuple[int, int] | None = None
    """The file's own numbers for black and white, if reading has stretched or inverted them to full scale."""
    jpeg_tables: tuple[tuple[int, ...], ...] = ()
    """The quantisation tables of a JPEG, luminance first, each of 64 steps in rows of 8."""
    jpeg_components: tuple[JpegComponent, ...] = ()
    jpeg_ycbcr: bool = False
    """Whether a JPEG's colours were coded as YCbCr or YCCK, and not as RGB or CMYK."""
    quality: int | None = None
    """If the file was lossy, the JPEG quality from 1 to 100 that would code it most alike."""
    codec_settings: CodecSettings | None = None
    timing: Timing | None = None

    # Of measurements.
    name: str = ""
    is_associated: bool = False
    """Whether it only accompanies another image of its file, as a slide's thumbnail and label do."""
    channel_names: tuple[str, ...] = ()
    labels: tuple[str, ...] = ()
    """A label for each plane."""
    axis_names: Mapping[str, str] = {}
    """What the file called each axis, by its letter. Empty if the file did not name its axes."""
    colour_table: Array | None = None
    """(3, N): the colours in which a viewer shows the intensities."""
    inverted_table: bool = False
    """Whether a viewer shows the intensities from white to black."""
    nodata: float | None = None
    """The value that marks a missing sample in the file. In memory that is NaN."""
    masked: bool = False
    """Whether the file marks its missing pixels by a mask."""
    alpha_is_mask: bool = False
    """Whether the file marks them by alpha. In memory the image then has none."""
    geographic_tags: tuple[Tag, ...] = ()
    band_notes: str = ""
    """GDAL's XML, with the bands' descriptions, scales and offsets."""
    imagej: Mapping[str, Any] | None = None
    ome: OmeDescription | None = None
    attributes: Mapping[str, Any] = {}
    """Zarr's."""
    surrounded: bool = False
    """Whether an OME-Zarr has more beside the image: label images, tables, or the wells of a plate."""

    # How the file was laid out, so that the next can be like it.
    tiff: TiffStorage = TiffStorage()
    zarr: ZarrStorage | None = None
    other_files: tuple[str, ...] = ()
    """The other files of a data set that is spread over several."""
    sidecars: Sidecars | None = None

    # What has happened since, which makes some of the above untrue.
    size_as_read: tuple[int, int] | None = None
    """The width and height to which the coordinates in EXIF and XMP refer."""
    corner: tuple[float, float] | None = None
    """If the image was cropped, the row and column at which it now starts."""
    reduction: int = 1
    """If only every so many pixels were kept, starting with the first, how many."""
    pixel_ratio: tuple[float, float] | None = None
    """If it was resized, the height and width of a pixel in those of the file."""
    changed: ArrayOrSource | None = None
    """If only a part of each plane was filtered, a plane that is 0 outside that part."""
    redacted: bool = False
    """Whether parts were hidden, which label images would still show."""
    rescaled: bool = False
    """Whether the values have left the scale that intensity calibrations and display ranges speak of."""
    unitless: bool = False
    """Whether the values have become ratios, of which full scale is 1."""

    stripped: bool = False
    """Whether the user asked for no metadata."""

    remarks: tuple[str, ...] = ()
    """What the user should know about how the file was read."""
    unread: tuple[str, ...] = ()
    """What else the file held, which no output can have, as in "overviews"."""
    possible_locations: tuple[str, ...] = ()
    """What --strip gps left out for not being known to be free of one."""

    @property
    def multiscale(self) -> Multiscale | None:
        return self.zarr.multiscale if self.zarr else None

    @property
    def grid(self) -> Grid:
        """The sum of any cropping, subsampling and resizing."""
        row, column = self.corner or (0, 0)
        if self.pixel_ratio:
            return Grid((row, column), self.pixel_ratio)
        inset = (1 - self.reduction) / 2  # The first pixel's centre stays in place, so its corner moves as it grows.
        return Grid((row + inset, column + inset), (self.reduction, self.reduction))

    @property
    def marks_missing(self) -> bool:
        return self.nodata is not None or self.masked or self.alpha_is_mask
