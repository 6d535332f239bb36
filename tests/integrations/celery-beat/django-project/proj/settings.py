import os
from urllib.parse import unquote, urlparse

from celery.schedules import crontab

url = urlparse(os.environ["DJANGO_DB"])
engine = {"postgres": "postgresql", "": "sqlite3"}.get(url.scheme, url.scheme)
DATABASES = {
    "default": {
        "ENGINE": "django.db.backends." + engine.replace("mariadb", "mysql"),
        "NAME": url.path[1:] if url.scheme else url.path,
        "USER": unquote(url.username or ""),
        "PASSWORD": unquote(url.password or ""),
        "HOST": url.hostname or "",
        "PORT": url.port or "",
        "CONN_MAX_AGE": 600,
        "OPTIONS": {"sqlite3": {"timeout": 30}, "postgresql": {}}.get(engine, {"charset": "utf8mb4"}),
    }
}
INSTALLED_APPS = ["django_celery_beat", "proj"]
SECRET_KEY = "only for tests"
USE_TZ = True
TIME_ZONE = "UTC"

CELERY_BROKER_URL = os.environ.get("BROKER", "memory://")
CELERY_BEAT_SCHEDULER = "django_celery_beat.schedulers:DatabaseScheduler"
CELERY_TASK_DEFAULT_QUEUE = "general"
CELERY_TASK_ROUTES = {"proj.tasks.report": {"queue": "reports"}}
CELERY_BEAT_SCHEDULE = {
    "declared": {"task": "proj.tasks.report", "schedule": crontab(minute=0), "args": ["declared"]},
}
