"""The page and the two files that it loads, made from `page/` and from what the build fetched."""

import gzip
import hashlib
import re
from pathlib import Path
from typing import NamedTuple

NO_XTERM = (
    "termhost was built without xterm.js, which the web page needs. Install termhost again where "
    "npm's registry can be reached; in a checkout, `pip install -e .` fetches it."
)

_PAGE, _XTERM = Path(__file__).with_name("page"), Path(__file__).with_name("xterm")
_SOURCE_MAP = re.compile(rb"(?m)^//# sourceMappingURL=.*")


class File(NamedTuple):
    content_type: str
    plain: bytes
    gzipped: bytes
    tag: str


def has_xterm() -> bool:
    return (_XTERM / "lock.sha256").exists()


def load_files() -> dict[str, File]:
    """By name. The page is under the ways from it to the others: `./`, and `../` for a link."""
    if not has_xterm():
        return {}
    page = (_PAGE / "index.html").read_bytes()
    files = {up: _file("text/html", page.replace(b"{root}", up.encode())) for up in ("./", "../")}
    for suffix, content_type in {"js": "text/javascript", "css": "text/css"}.items():
        parts = [path for folder in (_XTERM, _PAGE) for path in sorted(folder.glob(f"*.{suffix}"))]
        joined = b"\n".join(_SOURCE_MAP.sub(b"", path.read_bytes()) for path in parts)
        files[f"terminal.{suffix}"] = _file(content_type, joined)
    return files


def _file(content_type: str, data: bytes) -> File:
    return File(content_type, data, gzip.compress(data, 6), hashlib.sha256(data).hexdigest()[:20])
