"""A title, and an institution's name and logo, ready to stand in a page."""

import base64
from dataclasses import dataclass
from pathlib import Path

from tailcheck._base import limits
from tailcheck._base.errors import TailcheckError
from tailcheck._base.text import read_bytes
from tailcheck._interfaces.io.formats import Branding


@dataclass(frozen=True)
class Letterhead:
    title: str = ""
    institution: str = ""
    logo_uri: str = ""
    """The page shows it as an image, in which an SVG can run no script and fetch nothing."""


def letterhead_of(branding: Branding | None, title: str) -> Letterhead:
    if branding is None or branding.logo is None:
        return Letterhead(title, branding.institution if branding else "")
    content = read_bytes(Path(branding.logo), limits.LOGO_BYTES)
    kinds = {
        "png": content.startswith(b"\x89PNG"),
        "jpeg": content.startswith(b"\xff\xd8\xff"),
        "svg+xml": b"<svg" in content[:4096],
    }
    if not any(kinds.values()):
        raise TailcheckError(
            f"the logo {branding.logo} is not a PNG, JPEG or SVG file. Convert it."
        )
    uri = f"data:image/{max(kinds, key=kinds.__getitem__)};base64,"
    return Letterhead(title, branding.institution, uri + base64.b64encode(content).decode())
