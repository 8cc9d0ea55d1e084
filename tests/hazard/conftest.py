import pytest

from tests.hazard.support import catalog_text
from tests.support import load


@pytest.fixture
def rift(db):
    return load(catalog_text())
