import gzip
from copy import deepcopy

import pytest
from drf_spectacular.generators import SchemaGenerator

from portal import VERSION
from tests.releases import FOLDER, RELEASES
from tests.releases.interface import api_promises, breaks, current


def test_every_release_s_api_commands_pages_and_library_are_kept():
    assert VERSION in RELEASES
    now = current()
    for release in RELEASES:
        promised = gzip.decompress((FOLDER / release / "interface.txt.gz").read_bytes()).decode().splitlines()
        assert (len(promised) > 1000, breaks(promised, now)) == (True, []), release


@pytest.fixture(scope="module")
def schema():
    return SchemaGenerator().get_schema(public=True)


@pytest.mark.parametrize(
    ("change", "is_break"),
    [
        (lambda paths, types: paths.pop("/api/v1/tokens/"), True),
        (lambda paths, types: paths["/api/v1/forecasts/"]["get"]["parameters"].pop(), True),
        (
            lambda paths, types: paths["/api/v1/forecasts/"]["get"]["parameters"][0].update(required=True),
            True,
        ),
        (lambda paths, types: types["Forecast"]["properties"].pop("digest"), True),
        (lambda paths, types: types["Forecast"]["properties"]["id"].update(type="string"), True),
        (lambda paths, types: types["TokenRequest"]["required"].append("purpose"), True),
        (lambda paths, types: types["TokenRequest"]["required"].clear(), False),
        (lambda paths, types: types["Forecast"]["properties"].update(more={"type": "string"}), False),
    ],
)
def test_the_check_tells_a_break_from_an_addition(schema, change, is_break):
    changed = deepcopy(schema)
    change(changed["paths"], changed["components"]["schemas"])
    assert bool(breaks(list(api_promises(schema)), list(api_promises(changed)))) == is_break
