"""Whether a node of the cluster runs the same Millwise as the service. Their protocols are private."""

import hashlib
from functools import cache
from importlib.metadata import version
from pathlib import Path

import millwise


class OtherReleaseError(Exception):
    """This node must not work for that service."""


@cache
def release() -> str:
    """The version with a digest of the source, since images built from two commits may share a version."""
    sources = {
        path.relative_to(root).as_posix(): path
        for root in millwise.__path__
        for path in Path(root).rglob("*.py")
    }
    digest = hashlib.sha256()
    for name in sorted(sources):
        digest.update(sources[name].read_bytes())
    return f"{version('millwise')}+{digest.hexdigest()[:8]}"


def require_release(wanted: str) -> None:
    if release() != wanted:
        raise OtherReleaseError(f"its Ray node has Millwise {release()}, and the service has {wanted}")
