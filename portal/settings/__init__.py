"""Django settings. Everything an administrator may change comes from the environment."""

from portal.settings.logs import *
from portal.settings.product import *
from portal.settings.security import *
from portal.settings.stores import *
from portal.settings.web import *
from portal.settings.workers import *
