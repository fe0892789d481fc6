"""Still pictures and their stacks, through Pillow."""

import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from fenicseuclid.errors import InputError, within
from fenicseuclid.experiment.pictures import Unreadable, as_grey, check_pixels

SUFFIXES = (".png", ".tif", ".tiff", ".bmp", ".jpg", ".jpeg", ".pgm")
_FORMATS = ("PNG", "TIFF", "BMP", "JPEG", "PPM")
_AS_THEY_ARE = ("L", "LA", "RGB", "RGBA", "RGBX", "I", "F", "I;16", "I;16B", "I;16L", "I;16N")
_SUBFILE_TYPE, _IS_THUMBNAIL = 254, 1  # a TIFF tag, and its bit


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    from PIL import Image

    try:
        with within(str(path)):
            yield
    except InputError:
        raise
    except Image.DecompressionBombError:
        raise InputError(f"{path}: its pixels are far above the limit; crop the pictures, or bin them") from None
    except Exception as error:  # a broken file fails in many ways
        cause = (
            "it is empty, or no PNG, TIFF, BMP or JPEG" if isinstance(error, Image.UnidentifiedImageError) else error
        )
        raise Unreadable(f"{path}: cannot be read as a picture ({cause}); save or copy it again") from None


def _opened(path: Path) -> Any:
    from PIL import Image

    return Image.open(path, formats=_FORMATS)


class PictureFile:
    """`pages` are the numbers of its pictures, and `shapes` their rows and columns. Only headers are read for those."""

    times = None

    def __init__(self, path: Path) -> None:
        self.path, self.pages, self.shapes = path, list[int](), list[tuple[int, int]]()
        self._lock, self._stack = threading.Lock(), None
        with _reading(path), warnings.catch_warnings(action="ignore"), _opened(path) as image:
            # What follows the first picture of a JPEG or a PNG is a preview.
            for page in range(image.n_frames if image.format == "TIFF" else 1):
                image.seek(page)
                if not (page and image.tag_v2.get(_SUBFILE_TYPE, 0) & _IS_THUMBNAIL):
                    check_pixels(image.height, image.width)
                    self.pages.append(page)
                    self.shapes.append((image.height, image.width))

    def read(self, number: int) -> np.ndarray:
        page = self.pages[number]
        with _reading(self.path):
            if len(self.pages) == 1:
                with _opened(self.path) as image:
                    return self._grey(image, page)
            with self._lock:  # a stack stays open, as finding a page anew passes all before it
                self._stack = self._stack or _opened(self.path)
                return self._grey(self._stack, page)

    def _grey(self, image: Any, page: int) -> np.ndarray:
        image.seek(page)
        is_deep = image.mode.startswith("RGB") and any(";16" in str(tile.args) for tile in image.tile)
        pixels = np.asarray(image if image.mode in _AS_THEY_ARE else image.convert("RGB"))
        return as_grey(256 * pixels.astype(np.uint16) + self._low_bytes(page) if is_deep else pixels)

    def _low_bytes(self, page: int) -> np.ndarray:
        """Of 16-bit colours, Pillow keeps the high bytes. Told the opposite order of bytes, it keeps the others."""
        opposite = {";16B": ";16L", ";16L": ";16B", ";16N": ";16B" if sys.byteorder == "little" else ";16L"}

        def swapped(value: Any) -> Any:
            if isinstance(value, tuple):
                return (swapped(value[0]), *value[1:])
            return value[:-4] + opposite[value[-4:]]

        with _opened(self.path) as image:
            image.seek(page)
            image.tile = [tile._replace(args=swapped(tile.args)) for tile in image.tile]
            return np.asarray(image)

    def close(self) -> None:
        """Until the next picture is read."""
        with self._lock:
            if self._stack:
                self._stack.close()
            self._stack = None
