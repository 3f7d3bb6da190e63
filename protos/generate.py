"""Generates the Python code and type stubs of every .proto file here. With --check, only compares."""

import argparse
import sys
import sysconfig
import tempfile
from importlib.resources import files
from pathlib import Path

from grpc_tools import protoc  # type: ignore[import-untyped]

ROOT = Path(__file__).resolve().parent
GENERATED = ("*_pb2.py", "*_pb2.pyi", "*_pb2_grpc.py", "*_pb2_grpc.pyi")


def generate(into: Path) -> None:
    scripts = Path(sysconfig.get_path("scripts"))
    common = [
        "protoc",
        f"-I{ROOT}",
        f"-I{files('grpc_tools') / '_proto'}",
        *(f"--plugin={name}={scripts / name}" for name in ("protoc-gen-mypy", "protoc-gen-mypy_grpc")),
    ]
    sources = sorted(ROOT.rglob("*.proto"))
    services = [source for source in sources if "\nservice " in source.read_text()]
    for outputs, inputs in (
        ([f"--python_out={into}", f"--mypy_out=quiet:{into}"], sources),
        ([f"--grpc_python_out={into}", f"--mypy_grpc_out=quiet:{into}"], services),
    ):
        if protoc.main([*common, *outputs, *map(str, inputs)]):
            sys.exit("protoc failed")


def generated_files(root: Path) -> dict[Path, bytes]:
    return {path.relative_to(root): path.read_bytes() for name in GENERATED for path in root.rglob(name)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true", help="exit with 1 if the code is out of date")
    check = parser.parse_args().check
    with tempfile.TemporaryDirectory() as folder:
        generate(Path(folder))
        fresh = generated_files(Path(folder))
    present = generated_files(ROOT)
    outdated = sorted(path for path in fresh.keys() | present.keys() if fresh.get(path) != present.get(path))
    if check and outdated:
        sys.exit(f"Out of date: {', '.join(map(str, outdated))}. Run python protos/generate.py.")
    for path in outdated:
        if path in fresh:
            (ROOT / path).write_bytes(fresh[path])
        else:
            (ROOT / path).unlink()
    print("The generated code is current.")


if __name__ == "__main__":
    main()
