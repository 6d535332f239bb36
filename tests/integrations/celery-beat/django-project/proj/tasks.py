import json
import os
import time

from celery import shared_task


def record(request, name, note):
    line = {
        "name": name,
        "note": note,
        "hour": time.gmtime().tm_hour,
        "queue": request.delivery_info["routing_key"],
        "schema": getattr(request, "_schema_name", None),
        "sentBy": getattr(request, "sent_by", "Tidebeat"),
    }
    with open(os.environ["WORKER_LOG"], "a") as log:
        log.write(json.dumps(line) + "\n")


@shared_task(bind=True)
def plain(self, name, note=None):
    record(self.request, name, note)


@shared_task(bind=True)
def report(self, name, note=None):
    record(self.request, name, note)


@shared_task(bind=True, queue="media")
def encode(self, name, note=None):
    record(self.request, name, note)
