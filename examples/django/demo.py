"""Schedules a task from Django, finds its failure in the history, and retries it."""

import os
import time
from datetime import timedelta

import django

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "settings")
django.setup()

from django.db import transaction
from history.models import Run, Schedule
from history.rest import retry


def wait_for(rows):
    deadline = time.monotonic() + 60
    while (row := rows.first()) is None:
        if time.monotonic() > deadline:
            raise SystemExit("Nothing happened within a minute. Is Tidebeat running?")
        time.sleep(0.1)
    return row


def once(name, task, **input):
    Schedule.objects.filter(name=name).delete()
    return Schedule.objects.create(name=name, task=task, input=input, every="1s", max_runs=1)


with transaction.atomic():
    invoice = once("invoice-acme", "billing.invoice", account="acme", currency="EURO")
    archive = once("archive-acme", "billing.archive", account="acme")

failed = wait_for(Run.objects.filter(schedule_id=invoice.id, state="failed"))
print(f"{failed.schedule} failed: {failed.error['message']}")

again = retry(failed, input={**failed.input, "currency": "EUR"})
paid = wait_for(Run.objects.filter(id=again.id, result__amount__gte=100, result__currency="EUR"))
print(f"Its retry {paid.state}: {paid.result}")

# No worker has this task, so its run waits.
stale = wait_for(Run.objects.stale(timedelta(0)).filter(schedule_id=archive.id))
print(f"{stale.schedule} is stale: still {stale.state}")

with transaction.atomic():
    invoice = Schedule.objects.select_for_update().get(id=invoice.id)
    invoice.every, invoice.cron, invoice.max_runs = None, "0 9 1 * *", None
    invoice.input["currency"] = "EUR"
    invoice.save()

planned = wait_for(Schedule.objects.filter(id=invoice.id, state__status="active"))
print(f"{planned.name} runs next on {planned.state.next_run_at:%d %B at %H:%M %Z}")
