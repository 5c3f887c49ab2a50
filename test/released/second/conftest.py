import pytest


@pytest.fixture(scope='session')
def version2(stored):
    return stored / 'version2'
