"""A cluster's refusal of another release is in benchmarks/cluster.py."""

import pytest

import millwise
from millwise.runtime.agents.release import OtherReleaseError, release, require_release


def test_a_node_refuses_a_service_whose_source_differs_under_the_same_version(tmp_path, monkeypatch):
    def release_of(text, folder):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "module.py").write_text(text)
        with monkeypatch.context() as patch:
            patch.setattr(millwise, "__path__", [str(tmp_path / folder)])
            return release.__wrapped__()

    later = release_of("A = 2", "new")
    assert release_of("A = 1", "here") == release_of("A = 1", "there") != later
    require_release(release())
    with pytest.raises(OtherReleaseError) as refusal:
        require_release(later)
    assert later in str(refusal.value) and release() in str(refusal.value)
