"""Image files as 8-bit grey. The size is checked from the header, before anything is decoded."""

from __future__ import annotations

import re
import warnings
from pathlib import Path
from typing import BinaryIO

import numpy as np

from .errors import ScenarioError
from .grid import Mask, Shades, require_size

_SEPARATOR = rb"(?:\s|#[^\r\n]*[\r\n])+"
_PGM_HEADER = re.compile(rb"P([25])" + (_SEPARATOR + rb"(\d{1,12})") * 3 + rb"(?:#[^\r\n]*)?\s")
_LONGEST_HEADER = 65_536
_TEXT_BYTES_PER_CELL = 8


def read_picture(path: Path, max_cells: int) -> tuple[Shades, Mask | None]:
    """Return the grey levels, (rows, columns) with the bottom row first, and the opaque cells.

    The second is None for a picture without transparency. Raises ScenarioError if the file cannot
    be read or has over `max_cells` cells.
    """
    try:
        if path.exists() and not path.is_file():
            raise OSError(0, "it is not a file")
        with path.open("rb") as file:
            header = _PGM_HEADER.match(file.read(_LONGEST_HEADER))
            file.seek(header.end() if header else 0)
            grey, opaque = (
                (_read_pgm(file, header, max_cells), None)
                if header
                else _read_with_pillow(file, max_cells)
            )
    except OSError as error:
        problem = f"cannot be read ({error.strerror})"
        raise ScenarioError("", problem, "check the path", str(path)) from None
    except ScenarioError as error:
        raise error.at(str(path)) from None
    return grey[::-1], None if opaque is None else opaque[::-1]


def _read_pgm(file: BinaryIO, header: re.Match[bytes], max_cells: int) -> Shades:
    """Decode a PGM. Pillow before 9.2 reads neither a text PGM nor one whose white is not 255."""
    kind, width, height, white = map(int, header.groups())
    require_size(width, height, max_cells, "")
    count = width * height
    if not 0 < white < 65_536:
        raise _damaged(f"its maximum grey level is {white}")
    if kind == 5:
        size = 1 if white < 256 else 2
        raw = file.read(count * size)
        levels = np.frombuffer(raw, f">u{size}", len(raw) // size)
    else:
        text = re.sub(rb"#[^\r\n]*", b"", file.read(count * _TEXT_BYTES_PER_CELL + _LONGEST_HEADER))
        if not re.fullmatch(rb"\s*\d[\d\s]*", text) or re.search(rb"\d{6}", text):
            raise _damaged("it holds something other than grey levels")
        levels = np.fromstring(text, np.uint32, sep=" ")[:count]
    if len(levels) < count:
        raise _damaged(f"it ends after {len(levels):,} of {count:,} cells")
    if levels.max() > white:
        raise _damaged(f"it holds levels above its maximum, {white}")
    scale = np.rint(np.arange(white + 1) * (255 / white)).astype(np.uint8)
    return (levels.astype(np.uint8) if white == 255 else scale[levels]).reshape(height, width)


def _read_with_pillow(file: BinaryIO, max_cells: int) -> tuple[Shades, Mask | None]:
    from PIL import Image, UnidentifiedImageError  # a robot's agent never needs Pillow

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Pillow's own size warning; the limit here is lower
            picture = Image.open(file, formats=("PNG", "BMP", "PPM", "JPEG"))
        require_size(*picture.size, max_cells, "")
        if picture.mode.startswith("I"):  # 16 bits
            return (np.asarray(picture) >> 8).astype(np.uint8), None
        if "A" not in picture.mode and "transparency" not in picture.info:
            return np.asarray(picture.convert("L")), None
        coloured = picture.convert("RGBA")
        return np.asarray(coloured.convert("L")), np.asarray(coloured.getchannel("A")) == 255
    except ScenarioError:
        raise
    except Image.DecompressionBombError:
        hint = f"the limit is {max_cells:,} cells: crop it, or use a coarser resolution"
        raise ScenarioError("", "has too many cells", hint) from None
    except UnidentifiedImageError:
        raise _damaged("its format is unknown") from None
    except Exception as error:  # Pillow's decoders raise many kinds on damaged files
        raise _damaged(str(error)) from None


def _damaged(why: str) -> ScenarioError:
    return ScenarioError("", f"is not a readable picture ({why})", "save it again as PGM or PNG")
