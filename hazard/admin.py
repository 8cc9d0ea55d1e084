from django.contrib import admin

from hazard.models import Backtest, BacktestRun, Fit, Outlook, Study
from portal.admin import ReadOnlyAdmin

admin.site.register([Study, Outlook, Backtest, BacktestRun, Fit], ReadOnlyAdmin)
