"""A plan as one HTML file, which needs no server and no network."""

import re
from base64 import b64encode
from collections.abc import Mapping
from hashlib import sha256
from html import escape
from typing import Any

import orjson

from millwise.console.assets import PLOTLY_STYLES, STATIC, hash_source, plotly_file

_LIVE_ONLY = ("by_hand/", "console.js", "live/")
_PAGE = """<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<style>{style}</style>
</head>
<body>
<noscript>This report needs JavaScript.</noscript>
<script type="application/json" id="plan">{plan}</script>
<script nonce="{nonce}">{plotly}</script>
<script nonce="{nonce}" type="importmap">{modules}</script>
<script nonce="{nonce}" type="module">import "millwise/report.js";</script>
</body>
</html>
"""


def render(document: Mapping[str, Any]) -> str:
    """From a plan's JSON, as `plan_document` gives it."""
    style = "".join((STATIC / name).read_text("utf-8") for name in ("page.css", "lists.css"))
    plotly = plotly_file().read_text("utf-8") if document.get("alternatives") else ""  # it draws only those
    plotly = re.sub(r"<(?=/script|!--)", r"\\x3C", plotly, flags=re.IGNORECASE)
    # Without a "<", no text in the plan can end its element.
    plan = orjson.dumps(document, option=orjson.OPT_SERIALIZE_NUMPY).decode().replace("<", "\\u003c")
    # Imported modules inherit a nonce, but not a hash. No text in the plan can hold the plan's own digest.
    nonce = sha256(plan.encode()).hexdigest()
    policy = (
        f"default-src 'none'; script-src 'nonce-{nonce}'; "
        f"style-src {hash_source(style)} {PLOTLY_STYLES}; base-uri 'none'; form-action 'none'"
    )
    title = escape(f"{document['plant']['name']}: plan")
    return _PAGE.format(
        policy=policy, title=title, style=style, plan=plan, nonce=nonce, plotly=plotly, modules=_import_map()
    )


def _import_map() -> str:
    """Holds each module, unchanged, as a data URL under the name by which the others import it."""
    modules = {path.relative_to(STATIC).as_posix(): path for path in sorted(STATIC.rglob("*.js"))}
    imports = {
        f"millwise/{name}": f"data:text/javascript;base64,{b64encode(path.read_bytes()).decode()}"
        for name, path in modules.items()
        if not name.startswith(_LIVE_ONLY)
    }
    return orjson.dumps({"imports": imports}).decode()
