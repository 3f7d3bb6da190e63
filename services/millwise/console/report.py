"""A plan as one HTML file, which needs no server and no network."""

import re
from collections.abc import Mapping
from html import escape
from typing import Any

import orjson

from millwise.console.assets import PLOTLY_STYLES, STATIC, hash_source, plotly_file

_IMPORT = re.compile(r'^import (\{[^}]*\}) from "\./([\w.]+)";$', re.MULTILINE)
_EXPORT = re.compile(r"^export ((?:async )?function|const|class) (\w+)", re.MULTILINE)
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
<script>{plotly}</script>
<script>{script}</script>
</body>
</html>
"""


def render(document: Mapping[str, Any]) -> str:
    """From a plan's JSON, as `plan_document` gives it."""
    style = (STATIC / "page.css").read_text("utf-8")
    plotly = re.sub(r"<(?=/script|!--)", r"\\x3C", plotly_file().read_text("utf-8"), flags=re.IGNORECASE)
    script = _linked("report.js")
    policy = (
        f"default-src 'none'; script-src {hash_source(plotly)} {hash_source(script)}; "
        f"style-src {hash_source(style)} {PLOTLY_STYLES}; base-uri 'none'; form-action 'none'"
    )
    # Without a "<", no text in the plan can end its element.
    plan = orjson.dumps(document, option=orjson.OPT_SERIALIZE_NUMPY).decode().replace("<", "\\u003c")
    title = escape(f"{document['plant']['name']}: plan")
    return _PAGE.format(policy=policy, title=title, style=style, plan=plan, plotly=plotly, script=script)


def _linked(entry: str) -> str:
    """The console's modules as one script. They use named imports and exported declarations only."""
    parts: dict[str, str] = {}

    def add(name: str) -> None:
        source = (STATIC / name).read_text("utf-8")
        for _, needed in _IMPORT.findall(source):
            if needed not in parts:
                add(needed)
        exported = ", ".join(found for _, found in _EXPORT.findall(source))
        body = _EXPORT.sub(r"\1 \2", _IMPORT.sub(r'const \1 = modules["\2"];', source))
        parts[name] = f'modules["{name}"] = (() => {{\n{body}return {{ {exported} }};\n}})();\n'

    add(entry)
    return '"use strict";\nconst modules = {};\n' + "".join(parts.values())
