"""`linking.py` overrides private parts of Numba. If a test here fails after an upgrade, adapt that module."""

import pytest
from numba.core import codegen, registry, typed_passes

from millwise.search.jit import kernel, part

OVERRIDDEN = [
    (codegen.JITCodeLibrary, "_optimize_final_module"),
    (codegen.JITCodeLibrary, "_finalize_final_module"),
    (codegen.JITCodeLibrary, "_finalize_dynamic_globals"),
    (registry.CPUDispatcher, "get_call_template"),
    (typed_passes.NativeLowering, "run_pass"),
]


@pytest.mark.parametrize(("owner", "name"), OVERRIDDEN, ids=[name for _, name in OVERRIDDEN])
def test_numba_still_has_the_private_method(owner, name):
    assert callable(getattr(owner, name, None)), (
        f"Numba has no {owner.__name__}.{name}: adapt search/linking.py"
    )


def test_a_part_is_compiled_once_and_becomes_machine_code_only_inside_its_kernel(monkeypatch, tmp_path):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    finished, finish = [], codegen.JITCodeLibrary._finalize_final_module
    monkeypatch.setattr(
        codegen.JITCodeLibrary,
        "_finalize_final_module",
        lambda library: finished.append(library.name) or finish(library),
    )

    @part
    def doubled(number):
        return 2 * number

    @kernel
    def summed(number):
        return doubled(1) + doubled(2) + doubled(number)

    assert summed(4) == 14
    assert len(doubled.signatures) == 1, "Numba compiles a part for each constant: adapt search/linking.py"
    own = [name.rpartition(".")[2] for name in finished if "<locals>" in name]
    assert own == ["summed"], "Numba makes machine code of a part: adapt search/linking.py"
