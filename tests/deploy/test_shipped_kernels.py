"""A kernel compiled under the image's build settings is loaded under its run settings."""

import re
import subprocess
import sys
from pathlib import Path

DOCKERFILE = (Path(__file__).parents[2] / "deploy/Dockerfile").read_text()
KERNEL = "import numba\n\n@numba.njit(cache=True)\ndef twice(x):\n    return 2 * x\n"


def numba_settings(text):
    return dict(re.findall(r"(NUMBA_\w+)=(\S+)", text))


def test_it_is_loaded_without_writing_to_the_installation_and_others_still_compile(tmp_path):
    def hits_and_misses(calls, settings):
        code = f"from stage import twice; {calls}; print(*(len(counts) for counts in twice.stats[1:]))"
        done = subprocess.run(
            [sys.executable, "-B", "-c", code], cwd=installed, env=settings, capture_output=True
        )
        assert done.returncode == 0, done.stderr
        return done.stdout.split()

    def files():
        return {path: path.stat().st_mtime_ns for path in installed.rglob("*")}

    (installed := tmp_path / "installed").mkdir()
    (installed / "stage.py").write_text(KERNEL)
    building = numba_settings(DOCKERFILE.partition("coordination.compiling")[0])
    assert hits_and_misses("twice(1)", building) == [b"0", b"1"]
    (installed / "stage.py").touch()  # an image's layers do not keep times exactly
    before = files()
    running = numba_settings(DOCKERFILE) | {"NUMBA_CACHE_DIR": str(tmp_path / "kernels")}
    assert hits_and_misses("twice(1); twice(0.5)", running) == [b"1", b"1"]
    assert files() == before and building["NUMBA_CPU_NAME"] == "generic"
