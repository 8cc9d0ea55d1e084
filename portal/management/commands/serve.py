from argparse import ArgumentParser
from typing import Any

from django.utils.translation import gettext as _

from portal import supervisor
from portal.commands import PortalCommand
from portal.errors import InputError


class Command(PortalCommand):
    help = "Run the web server, a worker and the scheduler on 127.0.0.1, until Ctrl-C or SIGTERM."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--port", type=int, default=8000)

    def handle(self, *args: Any, **options: Any) -> None:
        if supervisor.needs_migration():
            raise InputError(_("The database is not up to date. Run “quakescore migrate” first."))
        supervisor.serve(options["port"], self.announce)

    def announce(self, address: str) -> None:
        self.stdout.write(_("Quakescore is running at %s (Ctrl-C stops it)") % address)
        self.stdout.flush()
