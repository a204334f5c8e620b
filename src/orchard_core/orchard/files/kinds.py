"""Names a file's format, so that a refusal can say what the file is and what to make of it."""

import re
from typing import NamedTuple


class Kind(NamedTuple):
    name: str
    cure: str = ""
    magic: bytes = b""  # a pattern for the start of the file
    suffixes: str = ""


_TO_TABLE, _TO_CLOUD, _UNPACK = "save it as xlsx or CSV", "convert it to PLY, PCD or LAS", "unpack it first"
_SAMPLE = "for an obstacle, sample its surface to a PLY cloud, as CloudCompare does"
_ZIP = rb"PK\x03\x04"

JPEG, PNG = Kind("a JPEG image", magic=rb"\xff\xd8\xff"), Kind("a PNG image", magic=rb"\x89PNG")
TIFF, NUMPY = Kind("a TIFF image", magic=rb"II[*+]\0|MM\0[*+]"), Kind("a NumPy array", magic=rb"\x93NUMPY")
XLSX = Kind("an Excel workbook", "", _ZIP + rb".*xl/(workbook\.xml|worksheets/sheet\d+\.xml)", "")
WEBP = Kind("a WebP image", magic=rb"RIFF.{4}WEBP")
HEIF = Kind("a HEIC or AVIF image", magic=rb".{4}ftyp(hei|hev|mif|avi)")
PHOTOS = JPEG, PNG, TIFF, WEBP, HEIF
_PCAP, _PCAPNG = rb"(\xd4\xc3|\x4d\x3c)\xb2\xa1|\xa1\xb2(\xc3\xd4|\x3c\x4d)", rb"\n\r\r\n.{4}(M<\+\x1a|\x1a\+<M)"
CAPTURE = Kind("a pcap capture", magic=_PCAP + b"|" + _PCAPNG)
LAS = Kind("a LAS point cloud", magic=rb"LASF.{20}\x01")

# The first that fits counts. Where a kind has both a pattern and suffixes, both must fit.
_KINDS = (
    *PHOTOS, NUMPY, LAS, CAPTURE,
    Kind("an OpenDocument spreadsheet", _TO_TABLE, _ZIP + rb".{26}mimetype.{0,40}opendocument\.spreadsheet"),
    Kind("a binary Excel workbook (xlsb)", _TO_TABLE, _ZIP, ".xlsb"),
    Kind("a Numbers spreadsheet", _TO_TABLE, _ZIP, ".numbers"),
    Kind("a Word or OpenDocument text", "", _ZIP, ".docx .odt"),
    Kind("a NumPy archive", "", _ZIP, ".npz"),
    XLSX,
    Kind("a zip archive", _UNPACK, rb"PK(\x03\x04|\x05\x06)"),
    Kind("an old (xls) or password-protected Office file", _TO_TABLE, rb"\xd0\xcf\x11\xe0"),
    Kind("a Parquet or Arrow table", _TO_TABLE, rb"PAR1\x15|ARROW1\0"),
    Kind("a gzip archive", _UNPACK, rb"\x1f\x8b"),
    Kind("a bzip2 archive", _UNPACK, rb"BZh\d1AY"),
    Kind("an xz archive", _UNPACK, rb"\xfd7zXZ"),
    Kind("a zstd archive", _UNPACK, rb"\x28\xb5\x2f\xfd"),
    Kind("an LZ4 archive", _UNPACK, rb"\x04\x22\x4d\x18"),
    Kind("a 7z or RAR archive", _UNPACK, rb"7z\xbc\xaf|Rar!\x1a"),
    Kind("a tar archive", _UNPACK, rb".{257}ustar[\0 ]"),
    Kind("a PDF document", "export the data from the program that made it", rb"%PDF-"),
    Kind("a MATLAB file", "write its table as CSV, or a TreeQSM model with save_model_text", rb"MATLAB \d\.\d MAT"),
    Kind("an HDF5 file", "export its table as CSV", rb"\x89HDF"),
    Kind("an E57 scan", _TO_CLOUD, rb"ASTM-E57"),
    Kind("a CloudCompare project", _TO_CLOUD, rb"CCB2"),
    Kind("a ROS bag", "", rb"#ROSBAG V|\x89MCAP"),
    Kind("an SQLite database, such as a bag or a journal", "", rb"SQLite format 3\0"),
    Kind("a GIF image", "", rb"GIF8[79]a"),
    Kind("a BMP image", "", rb"BM.{4}\0{4}"),
    Kind("an OpenEXR image", "", rb"v/1\x01"),
    Kind("a video", "for photos, save its frames as JPEG", rb".{4}ftyp|RIFF.{4}AVI |\x1a\x45\xdf\xa3"),
    Kind("a Git LFS pointer", "fetch the real file with `git lfs pull`", rb"version https://git-lfs"),
    Kind("a web page", "", rb"(?i:\s*<(!doctype )?html)"),
    Kind("an STL mesh", _SAMPLE, rb"\s*solid\b.*facet\s+normal"),
    Kind("an STL mesh", _SAMPLE, suffixes=".stl"),
    Kind("an OBJ mesh", _SAMPLE, suffixes=".obj"),
    Kind("a glTF mesh", _SAMPLE, rb"glTF[\x01\x02]\0"),
    Kind("a mesh or CAD model", _SAMPLE, suffixes=".dae .gltf .off .fbx .step .stp .iges .igs .dxf .dwg"),
    Kind("a PTX scan", _TO_CLOUD, suffixes=".ptx"),
    Kind("an OctoMap", _TO_CLOUD, rb"# Octomap OcTree"),
    Kind("a shapefile", _TO_TABLE, rb"\0\0\x27\x0a", ".shp"),
)  # fmt: skip


def kind_of(start: bytes, suffix: str) -> Kind | None:
    if suffix.lower() in (".xlsx", ".xlsm") and re.match(_ZIP, start):
        return XLSX
    for kind in _KINDS:
        if re.match(kind.magic, start, re.S) and (not kind.suffixes or suffix.lower() in kind.suffixes.split()):
            return kind
    return None
