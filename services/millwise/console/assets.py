"""Where the pages' files lie. Imports little, so that `millwise show --out plan.html` starts quickly."""

from base64 import b64encode
from hashlib import sha256
from importlib.util import find_spec
from pathlib import Path

STATIC = Path(__file__).with_name("static")


def plotly_file() -> Path:
    """plotly.js, as the `plotly` package ships it."""
    spec = find_spec("plotly")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("the charts need the package plotly", name="plotly")
    return Path(spec.origin).with_name("package_data") / "plotly.min.js"


def hash_source(text: str) -> str:
    """What lets this inline script or style through a content security policy."""
    return f"'sha256-{b64encode(sha256(text.encode()).digest()).decode()}'"


def import_map_source() -> str:
    """What lets the import map of the console's page through a content security policy."""
    page = (STATIC / "index.html").read_text("utf-8")
    return hash_source(page.partition('<script type="importmap">')[2].partition("</script>")[0])


PLOTLY_STYLES = hash_source("")
"""Plotly adds empty style elements, and fills them through the CSS object model."""
