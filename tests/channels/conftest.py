import pytest
from gnuradio.thpofdma.channels import files


@pytest.fixture
def without_a_child(monkeypatch):
    """For tests that read hundreds of sound files, each of which would start an interpreter."""
    monkeypatch.setattr(files, "run_capped", lambda function, *arguments: function(*arguments))
