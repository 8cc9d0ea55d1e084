from django.apps import AppConfig

from portal.signals import tidying


class CatalogsConfig(AppConfig):
    name = "catalogs"

    def ready(self) -> None:
        from catalogs.uploads import remove_old_uploads

        tidying.connect(remove_old_uploads)
