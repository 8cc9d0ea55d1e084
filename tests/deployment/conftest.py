import shutil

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


def furnish(site):
    """Gives an installation an administrator, a file with their token, and a small catalog."""
    assert "Admin password" in site.run("create_admin")
    (site.home / "events.csv").write_text(SMALL_CATALOG)
    site.run("import_catalog", site.home / "events.csv", "--catalog", "test")
    (site.home / "token").write_text(site.run("shell", "--no-imports", "-c", _TOKEN).strip())


@pytest.fixture
def embedded(made_once, migrated_home, tmp_path):
    model = made_once("furnished", lambda home: furnish(Site(migrated_home(home))))
    return Site(shutil.copytree(model, tmp_path / "embedded"), token=(model / "token").read_text())


@pytest.fixture(scope="session")
def model_on_postgres(postgres, tmp_path_factory):
    site = Site(tmp_path_factory.mktemp("model") / "home", postgres, DATABASE_URL=postgres.new_database())
    site.run("migrate")
    furnish(site)
    return site


@pytest.fixture
def production(model_on_postgres, postgres, redis, tmp_path):
    database = postgres.new_database(model_on_postgres.settings["DATABASE_URL"].rpartition("/")[2])
    token = (model_on_postgres.home / "token").read_text()
    return Site(tmp_path / "production", postgres, token, DATABASE_URL=database, REDIS_URL=redis.url())


@pytest.fixture(params=["embedded", "production"])
def site(request):
    return request.getfixturevalue(request.param)
