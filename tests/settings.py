import atexit
import os
import shutil
import tempfile

os.environ["QUAKESCORE_HOME"] = tempfile.mkdtemp(prefix="quakescore-tests-")
os.environ["QUAKESCORE_OFFLINE"] = "1"
atexit.register(shutil.rmtree, os.environ["QUAKESCORE_HOME"], ignore_errors=True)

from portal.settings import *  # noqa: F403
from portal.settings import DATABASES, HOME

if "spatialite" in DATABASES["default"]["ENGINE"]:
    DATABASES["default"]["TEST"] = {"NAME": str(HOME / "test.sqlite3")}
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
CACHES = {"default": {"BACKEND": "django.core.cache.backends.locmem.LocMemCache"}}
# Each new test client would otherwise list every static file.
WHITENOISE_AUTOREFRESH = True
API_RATES = {"anon": 0, "user": 0}
JOB_QUOTA = 0
