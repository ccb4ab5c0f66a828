"""What is downloaded can be uploaded again, and refusals show where the lists do."""

import io
import zipfile

import pytest

from tests.webui.samples import API, Html

WARDS = {
    "left": {"Ann": ["ER"], "Bo": ["ICU", "*"]},
    "right": {"ICU": None, "ER": None, "Lab": None},
    "cannot": {"Ann": ["ICU", "Lab"], "Bo": ["Lab"]},
}
POOL = {"people": {"Ann": ["Bo"], "Bo": [["Ann", "Cy"]], "Cy": ["Ann", "Bo"]}, "cannot": {"Ann": ["Cy"]}}


def files_in(download, extension):
    if extension != "csv":
        return [(io.BytesIO(download.data), f"lists.{extension}")]
    with zipfile.ZipFile(io.BytesIO(download.data)) as archive:
        return [(io.BytesIO(archive.read(name)), name) for name in archive.namelist()]


@pytest.mark.parametrize("document", [WARDS, POOL])
def test_every_download_reads_back_the_same(client, document):
    assert client.post(f"{API}/instances", json=document).status_code == 201
    for extension in ("json", "xlsx", "csv"):
        for address in (f"/instances/1/export.{extension}", f"{API}/instances/1/export?format={extension}"):
            files = files_in(client.get(address), extension)
            assert client.post(f"{API}/instances/preview", data={"files": files}).json["instance"] == document, address


def test_the_pages_show_refusals_and_what_csv_leaves_out(client):
    client.post(f"{API}/instances", json=WARDS | {"labels": {"left": "Staff"}})
    shown = Html(client.get("/instances/1")).text
    assert "Cannot: ICU, Lab" in shown
    assert 'CSV leaves out the label "Staff"' in shown
    assert "Cannot: ICU, Lab. To allow one again" in Html(client.get("/instances/1/edit")).text
