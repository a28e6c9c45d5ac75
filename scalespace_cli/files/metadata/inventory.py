"""Which kinds of metadata an image has, so that a writer can name those that its format cannot hold."""

from collections.abc import Mapping
from typing import Any

from ...image.axes import UNNAMED
from ...image.colour_space import SRGB, stated_space
from ...image.light_levels import LightLevels
from ...image.model import Image
from .kinds import Content
from .photoshop import are_noteworthy
from .zarr_attributes import has_georeferencing, has_other_content, has_scaling

_IMAGEJ_KEYS = {
    Content.COLOUR_TABLE: {"LUTs"},
    Content.DISPLAY_RANGE: {"Ranges", "min", "max"},
    Content.INTENSITY: {"cf"},
    Content.ORIGIN: {"xorigin", "yorigin", "zorigin"},
    Content.IMAGEJ: {"Info", "Properties", "ROI", "Overlays", "Plot"},
}
_SCREEN_RESOLUTIONS = (72, 96)  # Dots per inch that programs write by default.


def _has_translation(multiscale: Mapping[str, Any]) -> bool:
    entries = (multiscale, multiscale["datasets"][0])
    return any(
        any(step.get("translation", ())) for each in entries for step in each.get("coordinateTransformations") or ()
    )


def contents_of(image: Image) -> set[Content]:
    metadata = image.metadata
    levels = LightLevels.of(metadata.colour_chunks)
    present = {
        Content.AXES: metadata.axis_names and any(image.length(a) > 1 and a not in UNNAMED for a in image.leading_axes),
        Content.CALIBRATION: image.calibration and not metadata.geographic_tags,
        Content.CHANNEL_NAMES: any(metadata.channel_names),
        Content.LABELS: any(metadata.labels),
        Content.COLOUR_TABLE: metadata.colour_table is not None or metadata.inverted_table,
        Content.OME: metadata.ome and metadata.ome.detailed,
        Content.ATTRIBUTES: has_other_content(metadata.attributes),
        Content.SURROUNDINGS: metadata.surrounded,
        Content.POSITION: metadata.multiscale and _has_translation(metadata.multiscale.description),
        Content.ARRAY_NOTES: metadata.tiff.shaped,
        Content.BAND_NOTES: "<Item" in metadata.band_notes or has_scaling(metadata.attributes),
        Content.GEOGRAPHY: metadata.geographic_tags or has_georeferencing(metadata.attributes),
        Content.NODATA: metadata.nodata is not None,
        Content.MASK: metadata.masked,
        Content.OVERVIEWS: metadata.tiff.overviews,
        Content.PROFILE: stated_space(metadata.colour_chunks, metadata.profile) != SRGB,
        Content.PEAK_LIGHT: levels.peak,
        Content.AVERAGE_LIGHT: levels.average,
        Content.MASTERING_DISPLAY: levels.mastering_display,
        Content.RESOLUTION: any(round(dots) not in _SCREEN_RESOLUTIONS for dots in metadata.resolution or ()),
        Content.EXIF: metadata.exif,
        Content.XMP: metadata.xmp,
        Content.IPTC: metadata.iptc,
        Content.PHOTOSHOP: metadata.photoshop and are_noteworthy(metadata.photoshop),
        Content.COMMENTS: metadata.comments,
        Content.PNG_TEXT: any(name.endswith(b"t") for name, _ in metadata.png_chunks),
        Content.TIMING: metadata.timing and any(metadata.timing.durations),
    }
    in_imagej = {content for content, keys in _IMAGEJ_KEYS.items() if keys & set(metadata.imagej or ())}
    return {content for content, value in present.items() if value} | in_imagej
