"""plotly.js for a page to carry, packed to under a third of its size. `unpack.js` undoes this."""

import re
import zlib
from base64 import b64encode
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from ..store import cached


def packed(script: bytes) -> bytes:
    """The arguments of `unpack`: the script's length, and its LZMA stream in Base64."""
    # Browsers unpack gzip themselves, but it is a third larger, and would be drawn after loading.
    import lzma

    options = {"id": lzma.FILTER_LZMA1, "lc": 3, "lp": 0, "pb": 0}
    stream = lzma.compress(script, lzma.FORMAT_RAW, filters=[options])
    return b'%d, "%s"' % (len(script), b64encode(stream))


@cache
def plotly_js() -> str:
    """A script that defines `Plotly`, headed by the library's notice."""
    # Found without importing plotly, which is slow to import.
    spec = find_spec("plotly")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("reports need the package plotly", name="plotly")
    library = (Path(spec.origin).parent / "package_data" / "plotly.min.js").read_bytes()
    notice = re.match(rb"(/\*.*?\*/)?", library, re.DOTALL)
    unpack = (Path(__file__).parent / "templates" / "unpack.js").read_bytes()
    try:
        arguments = cached(f"plotly-{zlib.crc32(library + unpack):08x}", lambda: packed(library))
    except ImportError:  # a Python that was built without LZMA
        return library.decode()
    run = b"""{
  const script = document.createElement("script");
  script.textContent = unpack(%s);
  document.head.append(script);
  script.remove();
}"""
    return b"\n".join((notice[0] if notice else b"", unpack, run % arguments)).decode()
