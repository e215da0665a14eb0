"""plotly.js for a page to carry, packed to under a third of its size. `unpack.js` undoes this."""

import re
import zlib
from base64 import b64encode
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from ..store import cached

MAX_NOTICE_BYTES = 50_000


def packed(script: bytes) -> bytes:
    """The arguments of `unpack`: the script's length, and its LZMA stream in Base64."""
    # Browsers unpack gzip themselves, but it is a third larger, and would be drawn after loading.
    import lzma

    options = {"id": lzma.FILTER_LZMA1, "lc": 3, "lp": 0, "pb": 0}
    stream = lzma.compress(script, lzma.FORMAT_RAW, filters=[options])
    return b'%d, "%s"' % (len(script), b64encode(stream))


def _notice(library: Path) -> bytes:
    with library.open("rb") as file:
        found = re.match(rb"/\*.*?\*/", file.read(MAX_NOTICE_BYTES), re.DOTALL)
    return found[0] if found else b""


@cache
def plotly_js() -> str:
    """A script that defines `Plotly`, headed by the library's notice."""
    # Found without importing plotly, which is slow to import.
    spec = find_spec("plotly")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("reports need the package plotly", name="plotly")
    library = Path(spec.origin).parent / "package_data" / "plotly.min.js"
    unpack = (Path(__file__).parent / "templates" / "unpack.js").read_bytes()
    # The notice names the version. With the size, it saves reading 5 MB for a checksum.
    notice = _notice(library)
    name = f"plotly-{library.stat().st_size}-{zlib.crc32(notice + unpack):08x}"
    try:
        arguments = cached(name, lambda: packed(library.read_bytes()))
    except ImportError:  # a Python that was built without LZMA
        return library.read_bytes().decode()
    run = b"""{
  const script = document.createElement("script");
  script.textContent = unpack(%s);
  document.head.append(script);
  script.remove();
}"""
    return b"\n".join((notice, unpack, run % arguments)).decode()
