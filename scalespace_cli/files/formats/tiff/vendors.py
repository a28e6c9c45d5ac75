"""The calibration and channel names that microscopes' own dialects state."""

from dataclasses import replace

from tifffile import TiffFile

from ....image.calibration import Step, known_steps
from ....image.model import Image


def described(image: Image, file: TiffFile, dialect: str) -> Image:
    steps: dict[str, Step | None] = {}
    names: object = ()
    if dialect == "stk" and (stk := file.stk_metadata):
        unit = stk.get("CalibrationUnits")
        if stk.get("SpatialCalibration"):
            steps = {axis: Step.of(stk.get(f"{axis}Calibration"), unit) for axis in "XY"}
        steps["Z"] = Step.of(stk.get("ZDistance", [0])[0], unit if steps else "µm")
    elif dialect == "lsm" and (lsm := file.lsm_metadata):
        steps = {axis: Step.of(lsm.get(f"VoxelSize{axis}", 0) * 1e6, "µm") for axis in "XYZ"}
        steps["T"] = Step.of(lsm.get("TimeIntervall"), "s")
        names = (lsm.get("ChannelColors") or {}).get("ColorNames")
    elif dialect in ("mmstack", "ndtiff"):
        summary = (file.micromanager_metadata or {}).get("Summary", {})
        steps = {axis: Step.of(summary.get("PixelSize_um"), "µm") for axis in "XY"}
        steps |= {"Z": Step.of(summary.get("z-step_um"), "µm"), "T": Step.of(summary.get("Interval_ms"), "ms")}
        names = summary.get("ChNames")
    if isinstance(names, list) and len(names) == image.length("C"):
        image = image.with_metadata(channel_names=tuple(map(str, names)))
    return replace(image, calibration={**image.calibration, **known_steps(steps)})
