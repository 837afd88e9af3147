import pytest


@pytest.fixture
def empty_cache(tmp_path, monkeypatch):
    folder = tmp_path / "cache"
    monkeypatch.setenv("PFSQP_CACHE", str(folder))
    return folder
