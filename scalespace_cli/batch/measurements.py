"""Reading an image as measurements, whose numbers matter, and not as a picture, whose look does."""

from ..files.metadata.kinds import Content
from ..image.depth import with_stored_numbers
from ..image.missing_pixels import alpha_as_mask
from ..image.model import Image
from ..image.pointwise import pointwise


def as_measured(image: Image, *, keep_units: bool) -> Image:
    """A map is taken so by itself, also if its place is stated by a sidecar, or in a form that is not read."""
    metadata = image.metadata
    has_pam = metadata.sidecars and metadata.sidecars.pam
    is_map = metadata.geographic_tags or has_pam or Content.GEOGRAPHY.value in metadata.unread
    if (is_map or keep_units) and metadata.stored_levels not in (None, (0, image.white)):
        highest = max(metadata.stored_levels or ())
        if keep_units or highest >= 255:
            image = pointwise(image, with_stored_numbers)
        else:  # It is more likely a scanned sheet, which could not be blurred in so few levels.
            remark = f"its values from 0 to {highest} were stretched to 255; --keep-units keeps the numbers as they are"
            image = image.with_metadata(remarks=(*metadata.remarks, remark))
    return alpha_as_mask(image)
