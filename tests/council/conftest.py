from datetime import date

import pytest

from council.models import Meeting


@pytest.fixture
def meeting(db):
    return Meeting.objects.create(title="Spring", held_on=date(2020, 2, 7))
