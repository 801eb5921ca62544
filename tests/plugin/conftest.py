import zipfile

import pytest

from hvmap.cli.main import main


@pytest.fixture(scope="module")
def plugins(tmp_path_factory):
    """A folder of QGIS plugins, into which hvmap's is unpacked."""
    folder = tmp_path_factory.mktemp("plugins")
    assert main(["qgis-plugin", "--out", str(folder / "hvmap.zip")]) == 0
    with zipfile.ZipFile(folder / "hvmap.zip") as archive:
        archive.extractall(folder)
    return folder
