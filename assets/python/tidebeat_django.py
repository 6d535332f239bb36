"""What Django and its tenant packages hold, for describe_celery_app.py."""

import copy
import importlib
import importlib.machinery
import sys

TENANT_PACKAGES = ("django_tenants", "tenant_schemas")


def zone_name(zone):
    return getattr(zone, "key", None) or getattr(zone, "zone", None) or str(zone)


def watch_tenancy_options():
    """Gives a dict that fills with (entry, tenancy_options), by name, as the app loads.

    django-tenants-celery-beat's `generate_beat_schedule` leaves only a copy of each entry for each
    of today's tenants, and none if there is no tenant. So the entries are noted on their way in.
    Its module cannot be imported before the app has set up Django, hence the import hook.
    """
    seen = {}

    def watched(generate):
        def generate_beat_schedule(beat_schedule_config):
            for name, entry in beat_schedule_config.items():
                if entry.get("tenancy_options") is not None:
                    entry = copy.deepcopy(entry)
                    options = entry.pop("tenancy_options")
                    seen[name] = entry, {key: bool(value) for key, value in options.items()}
            return generate(beat_schedule_config)

        return generate_beat_schedule

    class Loader(importlib.machinery.SourceFileLoader):
        def exec_module(self, module):
            super().exec_module(module)
            module.generate_beat_schedule = watched(module.generate_beat_schedule)

    class Finder:
        def find_spec(self, name, path, target=None):
            if name != "django_tenants_celery_beat.utils":
                return None
            spec = importlib.machinery.PathFinder.find_spec(name, path)
            if spec:
                spec.loader = Loader(name, spec.origin)
            return spec

    sys.meta_path.insert(0, Finder())
    return seen


def tenant_utils():
    package = next((name for name in TENANT_PACKAGES if name in sys.modules), None)
    return package and importlib.import_module(package + ".utils")


def describe_tenants():
    utils = tenant_utils()
    if not utils:
        return []
    return [
        {"schema": tenant.schema_name, "timezone": zone and zone_name(zone)}
        for tenant in utils.get_tenant_model().objects.all()
        for zone in [getattr(tenant, "timezone", None)]
        if tenant.schema_name != utils.get_public_schema_name()
    ]


def describe_django():
    """None for an app that does not use Django."""
    settings = getattr(sys.modules.get("django.conf"), "settings", None)
    if settings is None or not settings.configured:
        return None
    return {
        "useTz": bool(settings.USE_TZ),
        "timeZone": settings.TIME_ZONE,
        "beatTzAware": bool(getattr(settings, "DJANGO_CELERY_BEAT_TZ_AWARE", True)),
        "hasTenants": tenant_utils() is not None,
    }
