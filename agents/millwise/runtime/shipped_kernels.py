"""Finds the kernels that were compiled into a read-only installation, such as the container image.

Numba ignores a cache that it cannot write to, and would compile everything again in each new container.
Name `Locator` in `NUMBA_CACHE_LOCATOR_CLASSES`, and a writable folder in `NUMBA_CACHE_DIR`.
"""

import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

from numba.core import caching


class Locator(caching.UserProvidedCacheLocator):  # type: ignore[misc]
    """Starts each folder of the writable cache as a copy of the kernels that lie beside the source."""

    def ensure_cache_path(self) -> None:
        folder = Path(self.get_cache_path())
        if not folder.exists():
            folder.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
                (copy := Path(scratch, "copy")).mkdir()
                for file in Path(self._py_file).parent.glob("__pycache__/*.nb[ic]"):
                    shutil.copyfile(file, copy / file.name)
                with suppress(OSError):  # another process was quicker
                    copy.rename(folder)
        super().ensure_cache_path()
