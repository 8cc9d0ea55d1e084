site_name: Quakescore
theme:
  name: mkdocs
  # It would be fetched from another site.
  highlightjs: false
  navigation_depth: 3
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - Start: [index.md, tutorial.md, definitions.md, По-русски: ru.md]
  - Catalogs: [catalogs.md, formats.md, feeds.md, statistics.md]
  - Forecasts: [forecasts.md, council.md, ledger.md, rates.md, rate-tests.md, notebook.md]
  - Models: [aftershocks.md, hazard.md, hazard-models.md]
  - Running it: [administration.md, deployment.md, security.md, backups.md, sizing.md]
  - Reference: [interface.md, architecture.md, benchmarks.md]
