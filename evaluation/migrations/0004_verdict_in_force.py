from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("catalogs", "0003_merged_events"),
        ("evaluation", "0003_judged_revision"),
        ("forecasts", "0006_indexes_for_large_registries"),
    ]

    operations = [
        migrations.AddIndex(
            model_name="verdict",
            index=models.Index(fields=["forecast", "-id"], name="verdict_in_force"),
        ),
    ]
