import gzip
import json
from zipfile import ZipFile

import pytest

from tests.deployment.sites import Site
from tests.releases import FOLDER, RELEASES
from tests.support import ROOT


def narrowed(new, old):
    """The new document without the keys that were added since the old one."""
    if isinstance(new, dict) and isinstance(old, dict):
        return {key: narrowed(new[key], old[key]) for key in old if key in new}
    if isinstance(new, list) and isinstance(old, list) and len(new) == len(old):
        return list(map(narrowed, new, old))
    return new


@pytest.mark.parametrize("release", RELEASES)
@pytest.mark.parametrize("database", ["SpatiaLite", "PostGIS"])
def test_what_a_release_stored_opens_whole(release, database, request, tmp_path):
    site = Site(tmp_path / "home", PYTHONPATH=str(ROOT))
    if database == "PostGIS":
        site.postgres = request.getfixturevalue("postgres")
        site.settings["DATABASE_URL"] = site.postgres.new_database()
    site.run("restore", backup := FOLDER / release / "backup.zip")
    with ZipFile(backup) as archive:
        for table, saved in json.loads(archive.read("manifest.json"))["tables"].items():
            assert site.count(table) >= saved["rows"], table
    answers = FOLDER / release / "answers.json.gz"
    reading = f"from tests.releases.reading import print_answers; print_answers({str(answers)!r})"
    now = json.loads(site.run("shell", "--no-imports", "-c", reading))
    for new, old in zip(now, json.loads(gzip.decompress(answers.read_bytes())), strict=True):
        assert narrowed(new, old) == old
    assert site.verified_entries() >= site.count("forecasts_forecast") > 0
