import subprocess
from collections import deque

from millwise.coordination import compiling


def test_one_process_readies_one_kind_after_another(monkeypatch):
    started, start = [], subprocess.Popen
    monkeypatch.setattr(
        subprocess, "Popen", lambda *a, **named: started.append(start(*a, **named)) or started[-1]
    )
    kinds = deque(["heat_treatment", "coater"])
    compiling._compile_apart(kinds)
    assert not kinds
    assert [process.returncode for process in started] == [0]
