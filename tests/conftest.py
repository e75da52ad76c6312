from pathlib import Path

import pytest

import optiwood as ow

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def shared():
    """The reference material, which is not part of the repository."""
    folder = ROOT.parent / "shared"
    if not (folder / "cases").is_dir():
        pytest.skip("the reference cases are not beside this checkout")
    return folder


@pytest.fixture(scope="session")
def karelia():
    return ow.read_case(ROOT / "data" / "karelia")
