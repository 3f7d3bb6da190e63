"""Millwise installed outside the checkout, offline: its dependencies are those of the running environment."""

import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
UV = [sys.executable, "-m", "uv", "--quiet", "--offline", "--no-cache"]


class Installation:
    def __init__(self, folder, requirement):
        venv.create(folder, symlinks=True)
        self.python, self.command = folder / "bin/python", folder / "bin/millwise"
        self.site = Path(sysconfig.get_path("purelib", "venv", {"base": folder}))
        # A folder that is named here has its own .pth files ignored, so the checkout stays off the path.
        (self.site / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
        install = ["pip", "install", "--no-deps", "--no-build-isolation", "--python", self.python]
        subprocess.run([*UV, *install, "--compile-bytecode", requirement], check=True, cwd=folder)
        self.files = _contents(self.site / "millwise")

    def borrow_kernels(self):
        """Numba takes a cached kernel only if the hash of its source file fits, and else compiles anew."""
        for cached in (ROOT / "agents").rglob("__pycache__/*.nb[ic]"):
            copy = self.site / cached.relative_to(ROOT / "agents")
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(cached, copy)


def _contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and "__pycache__" not in path.parts)
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


@pytest.fixture(scope="session")
def clone(tmp_path_factory):
    """A repository of its own, with the checkout's files as they are now."""
    folder = tmp_path_factory.mktemp("clone")
    git = ["git", "-C", folder, "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    git += ["-c", "commit.gpgsign=false"]
    for arguments in (
        ["init"],
        ["--work-tree", ROOT, "add", "."],
        ["commit", "-m", "all"],
        ["checkout", "."],
    ):
        subprocess.run([*git, *arguments], check=True, capture_output=True)
    return folder


@pytest.fixture(scope="session")
def from_wheel(clone, tmp_path_factory):
    """The wheel is built from the source distribution, as a release's is."""
    dist = tmp_path_factory.mktemp("dist")
    build = ["build", "--no-build-isolation", "--python", sys.executable, "--out-dir", dist, clone]
    subprocess.run([*UV, *build], check=True)
    return Installation(tmp_path_factory.mktemp("from-wheel"), next(dist.glob("*.whl")))


@pytest.fixture(scope="session")
def from_git(clone, tmp_path_factory):
    return Installation(tmp_path_factory.mktemp("from-git"), f"git+{clone.as_uri()}")
