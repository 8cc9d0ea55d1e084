"""Django settings. Everything an administrator may change comes from the environment."""

import os
from typing import Any

import environ

from portal import VERSION, installation

_env = environ.Env()

# Threads that spin while they wait make two computations on the same cores several times slower.
os.environ.setdefault("OMP_WAIT_POLICY", "PASSIVE")

HOME = installation.data_folder()
OFFLINE = _env.bool("QUAKESCORE_OFFLINE", default=False)
PUBLIC_RESULTS = _env.bool("QUAKESCORE_PUBLIC_RESULTS", default=False)
USGS_URL = _env.str("QUAKESCORE_USGS_URL", default="https://earthquake.usgs.gov/fdsnws/event/1/")
_OSM = '© <a href="https://www.openstreetmap.org/copyright">OpenStreetMap</a> contributors'
BASE_MAPS = [
    {"name": "OpenStreetMap", "url": "https://tile.openstreetmap.org/{z}/{x}/{y}.png", "credit": _OSM},
    {
        "name": "OpenTopoMap",
        "url": "https://tile.opentopomap.org/{z}/{x}/{y}.png",
        "credit": f"{_OSM}, SRTM, OpenTopoMap (CC BY-SA)",
    },
    {
        "name": "Humanitarian",
        "url": "https://a.tile.openstreetmap.fr/hot/{z}/{x}/{y}.png",
        "credit": f"{_OSM}, HOT, OSM France",
    },
    {
        "name": "CyclOSM",
        "url": "https://a.tile-cyclosm.openstreetmap.fr/cyclosm/{z}/{x}/{y}.png",
        "credit": f"{_OSM}, CyclOSM, OSM France",
    },
]
CAP_SENDER = _env.str("QUAKESCORE_CAP_SENDER", default="quakescore")
CAP_STATUS = "Actual" if _env.bool("QUAKESCORE_CAP_ACTUAL", default=False) else "Test"
SITE_URL = _env.str("QUAKESCORE_URL", default="http://127.0.0.1:8000").rstrip("/")
WEBHOOK_HOSTS = _env.list("QUAKESCORE_WEBHOOK_HOSTS", default=[])
TSA_URL = _env.str("QUAKESCORE_TSA_URL", default="")
LEDGER_KEY = _env.str("QUAKESCORE_LEDGER_KEY", default="")

SECRET_KEY = _env.str("QUAKESCORE_SECRET_KEY", default="") or installation.secret_key(HOME)
DEBUG = _env.bool("QUAKESCORE_DEBUG", default=False)
ALLOWED_HOSTS = _env.list("QUAKESCORE_HOSTS", default=["127.0.0.1", "localhost"])
CSRF_TRUSTED_ORIGINS = [f"https://{host}" for host in ALLOWED_HOSTS]

INSTALLED_APPS = [
    "portal",
    "catalogs",
    "forecasts",
    "evaluation",
    "aftershocks",
    "hazard",
    "council",
    # The admin's modules are found in portal.urls, so that commands need not load them.
    "django.contrib.admin.apps.SimpleAdminConfig",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.gis",
    "django.contrib.messages",
    "django.contrib.sessions",
    "django.contrib.staticfiles",
    "allauth",
    "allauth.account",
    "django_bootstrap5",
    "django_htmx",
    "rest_framework",
    "drf_spectacular",
    "drf_spectacular_sidecar",
]

MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.locale.LocaleMiddleware",
    "django.middleware.common.CommonMiddleware",
    "portal.middleware.refuse_oversized_requests",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "allauth.account.middleware.AccountMiddleware",
    "portal.audit.log_changes",
]

ROOT_URLCONF = "portal.urls"
WSGI_APPLICATION = "portal.wsgi.application"
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [installation.TEMPLATE_FOLDER],
        "APP_DIRS": True,
        "OPTIONS": {
            "builtins": ["django.templatetags.i18n", "portal.templatetags.figures"],
            # As an installed app, django-tables2 would be imported by every command.
            "libraries": {"django_tables2": "django_tables2.templatetags.django_tables2"},
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "portal.context.frame",
                "catalogs.context.simulated_catalogs",
            ],
        },
    },
]

GDAL_LIBRARY_PATH = installation.system_library("gdal", "gdal-bin")
GEOS_LIBRARY_PATH = installation.system_library("geos_c", "gdal-bin")
# Old GDAL can be led to files by a spatial reference, and users never supply one.
SILENCED_SYSTEM_CHECKS = ["gis.W001"]
DATABASES: dict[str, dict[str, Any]]
if _env.str("DATABASE_URL", default=""):
    DATABASES = {"default": _env.db_url(engine="django.contrib.gis.db.backends.postgis")}
else:
    installation.use_sqlite_with_extensions()
    SPATIALITE_LIBRARY_PATH = "mod_spatialite"
    DATABASES = {
        "default": {
            "ENGINE": "portal.spatialite",
            "NAME": HOME / "quakescore.sqlite3",
            "OPTIONS": {
                # A transaction that starts as a reader cannot wait its turn to write; it fails.
                "transaction_mode": "IMMEDIATE",
                "timeout": 60,
                "init_command": "PRAGMA journal_mode=WAL; PRAGMA cache_size=-65536",
            },
        }
    }
DATABASES["default"] |= {"CONN_MAX_AGE": 600, "CONN_HEALTH_CHECKS": True}

# Sign-in rate limits live in the cache, so all web processes must share it.
CACHES = {
    "default": {
        "BACKEND": "django.core.cache.backends.filebased.FileBasedCache",
        "LOCATION": HOME / "cache" / "django",
    }
}

AUTH_USER_MODEL = "portal.User"
AUTHENTICATION_BACKENDS = ["allauth.account.auth_backends.AuthenticationBackend"]
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": f"django.contrib.auth.password_validation.{name}Validator"}
    for name in ("UserAttributeSimilarity", "MinimumLength", "CommonPassword", "NumericPassword")
]
LOGIN_URL = "account_login"
LOGIN_REDIRECT_URL = "dashboard"
ACCOUNT_LOGIN_METHODS = {"username", "email"}
ACCOUNT_SIGNUP_FIELDS = ["username*", "email*", "password1*", "password2*"]
ACCOUNT_EMAIL_VERIFICATION = "mandatory"
ACCOUNT_LOGIN_ON_EMAIL_CONFIRMATION = True
ACCOUNT_EMAIL_SUBJECT_PREFIX = "[Quakescore] "

DEFAULT_FROM_EMAIL = _env.str("QUAKESCORE_FROM_EMAIL", default="quakescore@localhost")
EMAIL_BACKEND = "portal.mail.LogBackend"
if _env.str("EMAIL_URL", default=""):
    globals().update(_env.email_url())

LANGUAGES = [("en", "English"), ("ru", "Русский")]
LANGUAGE_CODE = _env.str("QUAKESCORE_LANGUAGE", default="en")
LANGUAGE_COOKIE_AGE = 10 * 365 * 86_400
FORMAT_MODULE_PATH = "portal.formats"
LOCALE_PATHS = [installation.LOCALE_FOLDER]
TIME_ZONE = "UTC"
USE_TZ = True

MEDIA_ROOT = HOME / "files"
STATIC_URL = "/static/"
STATICFILES_DIRS = [
    ("plotly", installation.package_folder("plotly") / "package_data"),
    ("leaflet", installation.package_folder("leaflet") / "static" / "leaflet"),
    ("bootstrap", installation.package_folder("bootstrap") / "static" / "bootstrap"),
]
WHITENOISE_USE_FINDERS = True
WHITENOISE_MAX_AGE = 3600
DATA_UPLOAD_MAX_MEMORY_SIZE = 10 * 2**20
MESSAGE_TAGS = {40: "danger"}
DJANGO_TABLES2_TEMPLATE = "portal/table.html"
BOOTSTRAP5 = {"set_placeholder": False, "required_css_class": "required"}

REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": [
        "portal.authentication.TokenAuthentication",
        "rest_framework.authentication.SessionAuthentication",
    ],
    "DEFAULT_PERMISSION_CLASSES": ["rest_framework.permissions.IsAuthenticated"],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_PARSER_CLASSES": [
        "portal.parsers.TextJSONParser",
        "rest_framework.parsers.FormParser",
        "rest_framework.parsers.MultiPartParser",
    ],
    "DEFAULT_PAGINATION_CLASS": "portal.rest.Pagination",
    "DEFAULT_SCHEMA_CLASS": "drf_spectacular.openapi.AutoSchema",
    "EXCEPTION_HANDLER": "portal.rest.handle_exception",
    "URL_FORMAT_OVERRIDE": None,
}
SPECTACULAR_SETTINGS = {
    "TITLE": "Quakescore API",
    "DESCRIPTION": "Catalogs, forecasts and their verdicts. No forecast here is an official warning.",
    "VERSION": VERSION,
    "SERVE_INCLUDE_SCHEMA": False,
    "ENUM_NAME_OVERRIDES": {
        "FindingStatus": "catalogs.models.Finding.Status",
        "FindingKind": "catalogs.models.Finding.Kind",
        "RevisionKind": "catalogs.models.Revision.Kind",
        "AdmissionStatus": "portal.models.AuthorRequest.Status",
    },
    "COMPONENT_SPLIT_REQUEST": True,
    "SCHEMA_PATH_PREFIX": "/api/v1",
    "SWAGGER_UI_DIST": "SIDECAR",
    "SWAGGER_UI_FAVICON_HREF": "SIDECAR",
    "SWAGGER_UI_SETTINGS": {"validatorUrl": None, "deepLinking": True},
}

# A job's row names its kind, and this table its code, so that code can move without touching stored jobs.
JOB_HANDLERS = {
    "import_catalog": "catalogs.tasks.import_upload",
    "audit_catalog": "catalogs.tasks.audit_catalog",
    "decluster": "catalogs.tasks.decluster",
    "sync_feed": "catalogs.tasks.sync_feed",
    "undo_action": "catalogs.tasks.undo_action",
    "follow_series": "aftershocks.tasks.follow_series",
    "replay_series": "aftershocks.tasks.follow_series",
    "issue_outlook": "hazard.tasks.issue_outlook",
    "run_backtest": "hazard.tasks.run_backtest",
    "daily": "portal.schedule.run_daily",
    "judge_forecasts": "evaluation.tasks.judge_forecasts",
    "assess_selection": "evaluation.tasks.assess_selection",
    "stamp_ledger": "forecasts.ledger.tasks.stamp_head",
    "analyse": "council.analyses.analyse_in_worker",
    "make_report": "council.reports.making.make_in_worker",
    "notify": "council.notifications.sending.send_in_worker",
    "judge_rates": "evaluation.rates.results.judge_rates",
    "register_rates": "evaluation.rates.uploads.register_in_worker",
    "score_experiment": "evaluation.rates.scoring.score_in_worker",
}
CELERY_BROKER_URL = _env.str("REDIS_URL", default="") or "filesystem://localhost"
if CELERY_BROKER_URL.startswith("filesystem:"):
    (HOME / "broker" / "queue").mkdir(parents=True, exist_ok=True)
    CELERY_BROKER_TRANSPORT_OPTIONS = {
        "data_folder_in": str(HOME / "broker" / "queue"),
        "data_folder_out": str(HOME / "broker" / "queue"),
        "control_folder": str(HOME / "broker" / "control"),
        "polling_interval": 0.2,
    }
CELERY_TASK_IGNORE_RESULT = True
CELERY_TASK_PUBLISH_RETRY = False
CELERY_WORKER_ENABLE_REMOTE_CONTROL = False
CELERY_WORKER_HIJACK_ROOT_LOGGER = False
CELERY_BROKER_CONNECTION_RETRY_ON_STARTUP = True
CELERY_IMPORTS = ["portal.tasks"]
CELERY_BEAT_SCHEDULE = {
    "recover_jobs": {"task": "portal.recover_jobs", "schedule": 15.0, "options": {"expires": 15}},
    "tick": {"task": "portal.tick", "schedule": 20.0, "options": {"expires": 20}},
}

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"plain": {"format": "{asctime} {levelname} {name}: {message}", "style": "{"}},
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "plain"}},
    "root": {"handlers": ["stderr"], "level": "WARNING"},
    "loggers": {"portal": {"level": "INFO"}, "django.request": {"level": "ERROR"}},
}
