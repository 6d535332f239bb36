"""Runs are read-only in SQL. Whatever changes one goes through the REST API."""

import json
from urllib.error import HTTPError
from urllib.request import Request, urlopen

from django.conf import settings

from .models import Run


class Refused(Exception):
    pass


def retry(run, **changes):
    """Gives the new run. `changes` may be another `input` or `args`."""
    request = Request(
        f"{settings.TIDEBEAT_URL}/api/v1/runs/{run.id}/retry",
        data=json.dumps(changes).encode(),
        headers={
            "Authorization": f"Bearer {settings.TIDEBEAT_KEY}",
            "Content-Type": "application/json",
        },
    )
    try:
        with urlopen(request, timeout=10) as response:
            return Run.objects.get(id=json.load(response)["id"])
    except HTTPError as error:
        raise Refused(f"{error.code}: {error.read().decode()}") from None
