import ast
import http.client
import os
import pty
import re
import signal
import subprocess
import sys
import tomllib
from contextlib import closing
from importlib.metadata import packages_distributions

import psutil
import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from benchmarks.processes import kill, running

pytestmark = pytest.mark.xdist_group("packaging")


def test_a_wheel_and_a_git_url_install_the_same_files_and_all_that_the_sources_hold(
    clone, from_wheel, from_git
):
    roots = [clone / root / "millwise" for root in ("agents", "protos", "services")]
    sources = {
        path.relative_to(root).as_posix() for root in roots for path in root.rglob("*") if path.is_file()
    }
    assert {"py.typed", "v1/scheduler.proto", "journal/migrations/versions/format_1.py"} <= sources
    assert from_wheel.files.keys() == sources
    assert from_git.files == from_wheel.files
    assert from_git.command.read_text().splitlines()[1:] == from_wheel.command.read_text().splitlines()[1:]


def test_the_installed_code_sees_nothing_of_the_checkout(from_wheel, tmp_path):
    code = "import millwise; print(*millwise.__path__)"
    found = subprocess.check_output([from_wheel.python, "-c", code], cwd=tmp_path, text=True)
    assert found.split() == [str(from_wheel.site / "millwise")]


def test_whatever_it_imports_is_a_declared_dependency(clone, from_wheel):
    declared = tomllib.loads((clone / "pyproject.toml").read_text())["project"]["dependencies"]
    declared = {canonicalize_name(Requirement(line).name) for line in declared}
    imported = set()
    for name, source in from_wheel.files.items():
        for node in ast.walk(ast.parse(source)) if name.endswith(".py") else ():
            if isinstance(node, ast.Import):
                imported.update(alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.partition(".")[0])
    makers = packages_distributions()
    foreign = imported - sys.stdlib_module_names - {"millwise"}
    assert {name for name in foreign if not declared & set(map(canonicalize_name, makers[name]))} == set()


@pytest.fixture
def demo(tmp_path):
    """Starts the demo in a session of its own, and ends whatever a failed test leaves of it."""
    started = []

    def start(installation, **streams):
        installation.borrow_kernels()
        command, environment = [installation.command, "demo"], os.environ | {"TMPDIR": str(tmp_path)}
        started.append(
            psutil.Popen(command, cwd=tmp_path, env=environment, start_new_session=True, **streams)
        )
        return started[-1]

    yield start
    for process in started:
        if process.poll() is None:
            kill([*process.children(recursive=True), process])


def test_in_a_terminal_the_demo_runs_its_shift_and_serves_the_console_until_ctrl_c(
    from_wheel, demo, tmp_path
):
    ours, child = pty.openpty()
    process, printed = demo(from_wheel, stdin=child, stdout=child, stderr=child), ""
    os.close(child)
    with open(ours, errors="replace") as terminal:
        while not (console := re.search(r"console is at http://127.0.0.1:(\d+)/", printed)):
            try:
                printed += terminal.readline()
            except OSError:
                pytest.fail(f"the demo has ended:\n{printed}")
        assert len(re.findall(r"Repaired and checked in \d+ ms: version \d+ costs", printed)) == 5
        rush = printed.partition("RUSH-1 comes in")[2].partition("negotiation")[0]
        route = ["melt_shop", "caster", "hot_mill", "pickling", "cold_mill", "galvanizing", "coater"]
        assert re.findall(r"^ +(\w+) +\+1 ", rush, re.MULTILINE) == route
        with closing(http.client.HTTPConnection("127.0.0.1", int(console[1]))) as connection:
            connection.request("GET", "/")
            assert connection.getresponse().status == 200
        family = process.children(recursive=True)
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(60) == 130
    assert running(family, patience_s=0) == []
    assert list(tmp_path.iterdir()) == []


def test_sigterm_while_the_demo_starts_leaves_nothing_behind(from_git, demo, tmp_path):
    process = demo(from_git, stdout=subprocess.PIPE, text=True)
    with process.stdout:
        assert any("agents are up" in line for line in process.stdout)
        family = process.children(recursive=True)
        process.terminate()
        assert process.wait(60) == 143
    assert running(family, patience_s=0) == []
    assert list(tmp_path.iterdir()) == []
