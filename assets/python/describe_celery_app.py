"""Describes what a Celery app keeps in Python, for `tidebeat import celery:APP`.

    python describe_celery_app.py APP OUTPUT_FILE

It loads the app as `celery -A APP beat` does, sends nothing and needs no broker. The answer goes
to a file because loading an app may print anything.
"""

import datetime
import json
import os
import sys

sys.dont_write_bytecode = True

from tidebeat_audit import audit, drops_expires
from tidebeat_django import describe_django, describe_tenants, watch_tenancy_options, zone_name
from tidebeat_sending import describe_sending, resolve_route

# As for the `celery` command, the project is found from the working folder.
sys.path[0] = os.getcwd()

CLEANUP = "celery.backend_cleanup"


def load_app(name):
    from celery.app.utils import find_app

    app = find_app(name)
    app.set_current()
    app.loader.import_default_modules()
    app.finalize()
    return app


def plain(value):
    """Options may hold queues, exchanges and datetimes."""
    if isinstance(value, datetime.datetime):
        return value.isoformat()
    if isinstance(value, datetime.timedelta):
        return value.total_seconds()
    return getattr(value, "name", None) if hasattr(value, "declare") else str(value)


def crontab_field(written, values):
    return written if isinstance(written, (str, int)) else sorted(values)


def describe_schedule(schedule):
    from celery import schedules

    schedule = schedules.maybe_schedule(schedule)
    # A subclass that decides for itself when it is due is code, which cannot be carried over.
    decider = next((c for c in type(schedule).__mro__ if "is_due" in vars(c)), type(schedule))
    if decider.__module__.split(".")[0] not in ("celery", "django_celery_beat"):
        raise ValueError("%s is a schedule class of your own" % type(schedule).__name__)
    if isinstance(schedule, schedules.crontab):
        fields = ("minute", "hour", "day_of_week", "day_of_month", "month_of_year")
        described = {
            field: crontab_field(getattr(schedule, "_orig_" + field), getattr(schedule, field))
            for field in fields
        }
        zone = schedule.nowfun().tzinfo if schedule.nowfun else vars(schedule).get("tz")
        return dict(described, kind="crontab", timezone=zone and zone_name(zone))
    if isinstance(schedule, schedules.solar):
        return {
            "kind": "solar",
            "event": schedule.event,
            "latitude": schedule.lat,
            "longitude": schedule.lon,
        }
    if isinstance(schedule, schedules.schedule):
        every = schedule.run_every // datetime.timedelta(microseconds=1)
        return {"kind": "interval", "every": every, "relative": bool(schedule.relative)}
    if hasattr(schedule, "clocked_time"):
        return {"kind": "clocked", "at": schedule.clocked_time.isoformat()}
    raise ValueError("%r is not a schedule" % (schedule,))


def argument_text(value):
    from kombu.utils.json import dumps

    for item in value.values() if isinstance(value, dict) else value:
        if callable(item):
            raise ValueError("an argument is a %s, computed at each run" % type(item).__name__)
    return dumps(value)


def all_entries(app):
    """With what beat's scheduler would add: the cleanup, and each entry's tenants."""
    from celery.schedules import crontab

    entries = dict(app.conf.beat_schedule or {})
    if app.conf.result_backend and app.conf.result_expires and not app.backend.supports_autoexpire:
        entries.setdefault(
            CLEANUP, {"task": CLEANUP, "schedule": crontab(0, 4), "options": {"expires": 43200}}
        )
    scheduler = str(app.conf.beat_scheduler)
    for name, entry in entries.items():
        tenants = entry.get("tenant_schemas")
        if name == CLEANUP or not ("TenantAware" in scheduler or "tenant_schemas" in entry):
            yield str(name), entry, None
        elif "Database" not in scheduler:
            yield str(name), entry, "all" if tenants is None else list(tenants)
        elif tenants is None:
            # Under the names of the rows that tenant-schemas-celery makes, so that each is one.
            yield "%s@__all_tenants_only__" % name, entry, "all"
        else:
            options = entry.get("options") or {}
            for schema in tenants:
                headers = dict(options.get("headers") or {}, _schema_name=schema)
                own = dict(entry, options=dict(options, headers=headers))
                yield "%s@%s" % (name, schema), own, None


def describe_entry(app, name, entry, tenants):
    from celery import schedules

    args, kwargs = list(entry.get("args") or ()), dict(entry.get("kwargs") or {})
    schedule = schedules.maybe_schedule(entry["schedule"], entry.get("relative", False))
    return {
        "name": name,
        "task": entry["task"],
        "schedule": describe_schedule(schedule),
        "args": argument_text(args),
        "kwargs": argument_text(kwargs),
        "options": resolve_route(app, entry["task"], args, kwargs, entry.get("options")),
        "tenants": tenants,
        "drops_expires": name != CLEANUP and drops_expires(app, entry),
        # django-celery-beat copies any further key into its model.
        "enabled": bool(entry.get("enabled", True)),
        "one_off": bool(entry.get("one_off")),
        "start_time": entry.get("start_time"),
        "expires": entry.get("expires"),
        "description": entry.get("description"),
    }


def describe(app, per_tenant):
    def problem(name, error):
        return {"name": name, "problem": "%s: %s" % (type(error).__name__, error)}

    def described(name, entry, tenants):
        try:
            return describe_entry(app, name, entry, tenants)
        except Exception as error:
            return problem(name, error)

    routes = []
    for name in sorted(app.tasks):
        try:
            routes.append({"name": name, "options": resolve_route(app, name)})
        except Exception as error:
            routes.append(problem(name, error))
    return {
        "timezone": zone_name(app.timezone),
        "django": describe_django(),
        "entries": [described(*each) for each in all_entries(app)],
        "per_tenant": [
            dict(described(str(name), entry, None), tenancy_options=options)
            for name, (entry, options) in per_tenant.items()
        ],
        "routes": routes,
        "results_expire": bool(app.conf.result_expires),
        "sending": describe_sending(app),
        "audit": audit(app),
        "tenants": describe_tenants(),
    }


if __name__ == "__main__":
    per_tenant = watch_tenancy_options()
    description = describe(load_app(sys.argv[1]), per_tenant)
    with open(sys.argv[2], "w", encoding="utf-8") as output:
        json.dump(description, output, default=plain)
    # Threads that the app started must not keep a deploy waiting.
    sys.stdout.flush()
    os._exit(0)
