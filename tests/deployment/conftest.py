import shutil
from functools import cache

import pytest

from tests.deployment.sites import Site
from tests.support import SMALL_CATALOG
from tests.system.servers import MISSING, Postgres, Redis

_TOKEN = "from portal.models import *; print(ApiToken.issue(User.objects.get(), 'test')[1])"


@pytest.fixture(scope="session")
def postgres():
    if MISSING:
        pytest.skip(MISSING)
    with Postgres() as server:
        yield server


@pytest.fixture
def redis(postgres):
    with Redis() as server:
        yield server


@pytest.fixture(scope="session")
def prepared(tmp_path_factory):
    """For each database, made once: an installation with an administrator and a small catalog."""

    @cache
    def prepare(postgres):
        folder = tmp_path_factory.mktemp("prepared")
        site = Site(
            folder / "home", postgres, **{"DATABASE_URL": postgres.new_database()} if postgres else {}
        )
        (folder / "events.csv").write_text(SMALL_CATALOG)
        site.run("migrate")
        assert "Admin password" in site.run("create_admin")
        site.run("import_catalog", folder / "events.csv", "--catalog", "test")
        site.token = site.run("shell", "--no-imports", "-c", _TOKEN).strip()
        return site

    return prepare


@pytest.fixture
def embedded(prepared, tmp_path):
    shutil.copytree(prepared(None).home, tmp_path / "embedded")
    return Site(tmp_path / "embedded", token=prepared(None).token)


@pytest.fixture
def production(prepared, postgres, redis, tmp_path):
    model = prepared(postgres)
    database = postgres.new_database(model.settings["DATABASE_URL"].rpartition("/")[2])
    return Site(tmp_path / "production", postgres, model.token, DATABASE_URL=database, REDIS_URL=redis.url())


@pytest.fixture(params=["embedded", "production"])
def site(request):
    return request.getfixturevalue(request.param)
