"""Every format: how it is recognised, and what it can hold. The first whose signature matches wins."""

from ..metadata.kinds import Content
from .protocol import Format

_QUALITY, _EFFORT = ("quality",), ("compression",)


def _holding(names: str) -> frozenset[Content]:
    return frozenset(Content[name] for name in names.split())


_PHOTO = _holding("PROFILE EXIF XMP")
_PRESS = _PHOTO | _holding("RESOLUTION IPTC PHOTOSHOP")
_ANIMATED_PHOTO = _PHOTO | _holding("TIMING")
_LIGHT_LEVELS = _holding("PEAK_LIGHT AVERAGE_LIGHT MASTERING_DISPLAY")
_MEASURED = _holding("AXES CALIBRATION CHANNEL_NAMES NODATA")
_OF_TIFFS = _holding(
    "LABELS COLOUR_TABLE DISPLAY_RANGE INTENSITY IMAGEJ ORIGIN OME ARRAY_NOTES BAND_NOTES GEOGRAPHY MASK OVERVIEWS"
)
_NOT_MISSED = _holding("COMMENTS")  # Nobody looks for them in bare numbers.
_WARNED_OF = _holding("PROFILE")  # Not held, but files/colour_signalling.py has a fuller warning.

_TIFF = Format(
    "tiff",
    (".tif", ".tiff", ".btf", ".tf8"),
    rb"II[*+]\0|MM\0[*+]",
    _PRESS | _MEASURED | _OF_TIFFS,
    bits=None,
    models=("cmyk", "lab"),
    frames=True,
    series=True,
    takes_windows=True,
    settings=("compression", "tile"),
)
_NPY = Format(
    "npy",
    (".npy",),
    rb"\x93NUMPY",
    _NOT_MISSED,
    bits=None,
    models=("cmyk",),
    frames=True,
    takes_windows=True,
    is_array=True,
)
_IN_ZARR = _MEASURED | _holding("ATTRIBUTES SURROUNDINGS POSITION GEOGRAPHY BAND_NOTES OVERVIEWS")
_ZARR = _NPY._replace(
    name="zarr", suffixes=(".zarr",), signature=None, holds=_IN_ZARR, series=True, is_folder=True, settings=("tile",)
)
_CSV = Format("csv", (".csv",), None, bits=None, alpha=False, is_text=True, module="delimited_text")


def _read_only(name: str, suffixes: str, signature: bytes | None = None, module: str = "read_only") -> Format:
    return Format(name, tuple(suffixes.split()), signature, writable=False, module=module)


def _unsupported(name: str, suffixes: str, signature: bytes | None = None) -> Format:
    return _read_only(name, suffixes, signature, "unsupported")


REGISTRY = (
    _unsupported(
        "raw",
        ".3fr .arw .cr2 .cr3 .crw .dcr .dng .erf .iiq .kdc .mef .mos .mrw "
        ".nef .nrw .orf .pef .raf .rw2 .rwl .sr2 .srw .x3f",
        rb"II\*\0....CR\x02|.{8}(IIII|MMMM).Raw|IIR[OS]|MMOR|IIU\0|"
        rb"FUJIFILMCCD-RAW|....ftypcrx |II.{4}HEAPCCDR|\0MRM|FOVb",
    ),
    Format(
        "png",
        (".png", ".apng"),
        rb"\x89PNG\r\n\x1a\n",
        _PRESS | _LIGHT_LEVELS | _holding("TIMING COMMENTS PNG_TEXT"),
        bits=16,
        frames=True,
        takes_windows=True,
        settings=_EFFORT,
    ),
    Format(
        "jpeg",
        (".jpg", ".jpeg", ".jfif", ".jpe"),
        rb"\xff\xd8\xff",
        _PRESS | _holding("COMMENTS"),
        alpha=False,
        models=("cmyk",),
        takes_windows=True,
        longest=65500,
        settings=_QUALITY,
    ),
    _TIFF._replace(name="cog", signature=None, module="tiff"),  # Before TIFF, which thus keeps the suffixes.
    _TIFF,
    _TIFF._replace(name="ome-tiff", suffixes=(".ome.tif", ".ome.tiff", ".ome.btf"), signature=None, module="tiff"),
    # With the size of its header, since text may begin "BM".
    Format(
        "bmp", (".bmp", ".dib"), rb"BM.{12}[\x0c\x10\x28\x34\x38\x40\x6c\x7c]\0\0\0", _holding("RESOLUTION PROFILE")
    ),
    Format(
        "webp", (".webp",), rb"RIFF....WEBP", _ANIMATED_PHOTO, frames=True, longest=16383, settings=_QUALITY + _EFFORT
    ),
    Format(
        "avif",
        (".avif", ".avifs"),
        rb"....ftyp(....){0,8}avi[fs]",
        _ANIMATED_PHOTO | _LIGHT_LEVELS,
        bits=16,
        frames=True,
        longest=32768,
        settings=_QUALITY,
    ),
    Format(
        "jxl",
        (".jxl",),
        rb"\xff\x0a|\0\0\0\x0cJXL ",
        _ANIMATED_PHOTO | _holding("PEAK_LIGHT"),
        bits=16,
        floats=True,
        frames=True,
        settings=_QUALITY + _EFFORT,
    ),
    Format(
        "jp2", (".jp2", ".jpx", ".jpf"), rb"\0\0\0\x0cjP  ", _PHOTO | _holding("RESOLUTION IPTC"), 16, settings=_QUALITY
    ),
    Format("j2k", (".j2k", ".j2c", ".jpc"), rb"\xff\x4f\xff\x51", _WARNED_OF, bits=16, settings=_QUALITY, module="jp2"),
    Format("gif", (".gif",), rb"GIF8[79]a", _holding("TIMING PROFILE XMP COMMENTS"), frames=True, longest=65535),
    Format(
        "pnm",
        (".pnm", ".pgm", ".ppm", ".pbm"),
        rb"P[1-6]\s+[#0-9]",
        _WARNED_OF | _holding("COMMENTS"),
        bits=16,
        alpha=False,
    ),
    Format("pam", (".pam",), rb"P7\s+[#A-Z]", _WARNED_OF | _holding("COMMENTS"), bits=16, module="pnm"),
    _NPY,
    _ZARR,
    _ZARR._replace(name="ome-zarr", suffixes=(".ome.zarr",), module="zarr"),
    _CSV,
    _CSV._replace(name="tsv", suffixes=(".tsv", ".txt")),
    _read_only("heic", ".heic .heif .hif", rb"....ftyp(hei[cxms]|hev[cx]|mif1|msf1)", "heic"),
    _read_only("pcx", ".pcx", rb"\x0a[\0\x02-\x05]\x01[\x01\x02\x04\x08]"),
    _read_only("dcx", ".dcx", rb"\xb1\x68\xde\x3a"),
    _read_only("ico", ".ico", rb"\0\0\x01\0[^\0]\0...[\0\xff][\0\x01]\0"),
    _read_only("cur", ".cur"),
    _read_only("dib", "", rb"[\x28\x6c\x7c]\0\0\0..\0\0..(\0\0|\xff\xff)\x01\0[\x01\x04\x08\x10\x18\x20]\0"),
    _read_only("dds", ".dds", rb"DDS \x7c\0"),
    _read_only("sgi", ".sgi", rb"\x01\xda[\0\x01][\x01\x02]\0"),
    _read_only("tga", ".tga"),
    _read_only("psd", ".psd .psb", rb"8BPS\0[\x01\x02]"),
    _read_only("qoi", ".qoi", rb"qoif\0"),
    _read_only("sun", ".ras", rb"\x59\xa6\x6a\x95"),
    _read_only("xbm", ".xbm"),
    _read_only("xpm", ".xpm", rb"/\* XPM \*/"),
    _read_only("blp", ".blp", rb"BLP[12][\0\x01]\0"),
    _read_only("msp", "", rb"(DanM|LinS)...\0"),
    _read_only("fli", ".fli .flc"),
    _read_only("im", ".im"),
    _read_only("gbr", "", rb"\0\0..\0\0\0\x02.{12}GIMP"),
    _read_only("ftex", ".ftc .ftu", rb"FTEX"),
    _read_only("pixar", ".pxr", rb"\x80\xe8\0\0"),
    _read_only("xvthumb", "", rb"P7 332"),
    _unsupported("icns", ".icns", rb"icns\0"),
    _unsupported("mcidas", ".ara"),
    _unsupported("spider", ".spi .spider"),
    _unsupported("dpx", ".dpx .cin", rb"SDPX\0|XPDS"),
    _unsupported("mng", ".mng .jng", rb"\x8aMNG|\x8bJNG"),
    _unsupported("miff", ".miff", rb"id=ImageMagick"),
    _unsupported("vips", ".vips", rb"\xb6\xa6\xf2\x08|\x08\xf2\xa6\xb6"),
    _unsupported("xwd", ".xwd"),
    _unsupported("wbmp", ".wbmp"),
    _unsupported("pcd", ".pcd"),
    _unsupported("exr", ".exr", rb"\x76\x2f\x31\x01"),
    _unsupported("hdr", ".hdr", rb"#\?(RADIANCE|RGBE)"),
    _unsupported("pfm", ".pfm", rb"P[Ff]\s+\d+\s+\d"),
    _unsupported("fits", ".fits .fts", rb"SIMPLE  = "),
    _unsupported("dicom", ".dcm"),
    _unsupported("xcf", ".xcf", rb"gimp xcf "),
    _unsupported("jxr", ".jxr .wdp", rb"II\xbc\x01"),
    _unsupported("czi", ".czi", rb"ZISRAWFILE"),
    _unsupported("nd2", ".nd2", rb"\xda\xce\xbe\x0a"),
    _unsupported("lif", ".lif"),
)
