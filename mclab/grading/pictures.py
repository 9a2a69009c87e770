"""Pictures as data URIs, so that a page holds them itself."""

import base64
from pathlib import PurePath

#: With their file extensions. An SVG file can run no script from within an ``img`` element.
PICTURE_TYPES = {
    "image/png": (".png",),
    "image/jpeg": (".jpg", ".jpeg"),
    "image/jpg": (),
    "image/gif": (".gif",),
    "image/webp": (".webp",),
    "image/bmp": (".bmp",),
    "image/svg+xml": (".svg",),
}


def data_uri(kind: str, content: bytes) -> str:
    """Return a picture of one of the `PICTURE_TYPES` as a data URI."""
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"


def picture_type(name: str) -> str:
    """Return the type of the picture with this file name, or an empty string if it is none."""
    suffix = PurePath(name).suffix.lower()
    return next((kind for kind, suffixes in PICTURE_TYPES.items() if suffix in suffixes), "")
