"""What beat did for a Celery app that Tidebeat will not, for describe_celery_app.py."""

import re
import sys
import weakref

from tidebeat_sending import describe_sentry

# Tidebeat does what the code of these packages does in beat.
KNOWN_PACKAGES = (
    "celery", "django_celery_beat", "redbeat", "tenant_schemas_celery", "django_tenants_celery_beat",
    "djcelery", "celery_sqlalchemy_scheduler", "sqlalchemy_celery_beat", "celerybeatmongo",
)
BEAT_SIGNALS = (
    "beat_init", "beat_embedded_init", "before_task_publish", "after_task_publish", "task_sent",
)
BROKERS = ("redis", "rediss", "redis+socket", "sentinel", "amqp", "amqps", "pyamqp")
BACKENDS = ("redis", "rediss", "redis+socket", "socket", "sentinel", "django-db", "disabled")


def is_known(code):
    return (getattr(code, "__module__", None) or "").split(".")[0] in KNOWN_PACKAGES


def name_of(code):
    return "%s.%s" % (code.__module__, getattr(code, "__qualname__", type(code).__name__))


def scheme_of(url):
    """Only this much of a URL is shown, as the rest may hold a password."""
    first = url[0] if isinstance(url, (list, tuple)) else url
    return re.match(r"[\w+.-]*", first if isinstance(first, str) else name_of(first)).group()


def some_of(names):
    return ", ".join(names[:5]) + (" and %d more" % (len(names) - 5) if len(names) > 5 else "")


def drops_expires(app, entry):
    """django-celery-beat keeps only `expire_seconds`. Beat may get its scheduler from `-S`."""
    options = entry.get("options") or {}
    in_database = "django_celery_beat" in sys.modules or "Database" in str(app.conf.beat_scheduler)
    return in_database and options.get("expires") is not None and not options.get("expire_seconds")


def audit_scheduler(app):
    from kombu.utils.imports import symbol_by_name

    scheduler = app.conf.beat_scheduler
    if isinstance(scheduler, str) and re.split(r"[.:]", scheduler)[0] in KNOWN_PACKAGES + ("django",):
        return
    try:
        own = [each for each in symbol_by_name(scheduler).__mro__[:-1] if not is_known(each)]
    except Exception as error:
        yield "Its scheduler %s cannot be loaded (%s), and is not run." % (scheduler, type(error).__name__)
        return
    methods = sorted({name for each in own for name, value in vars(each).items() if callable(value)})
    if own:
        yield "Its scheduler %s is your own class, and is not run%s." % (
            name_of(own[0]),
            ": what %s did is lost" % some_of(methods) if methods else "",
        )


def audit_signals(app):
    from celery import signals

    for signal in BEAT_SIGNALS:
        handlers = [
            handler() if isinstance(handler, weakref.ReferenceType) else handler
            for _, handler in getattr(signals, signal).receivers
        ]
        names = sorted({name_of(each) for each in handlers if each and not is_known(each)})
        if names:
            yield "Handlers of %s ran in beat, and do not run here: %s." % (signal, some_of(names))


def audit_tasks(app):
    def has_own_sender(task):
        return any("apply_async" in vars(each) and not is_known(each) for each in type(task).__mro__)

    def named(test):
        return some_of(sorted(name for name, task in app.tasks.items() if test(task)))

    conf = app.conf
    if named(has_own_sender):
        yield "The apply_async of these tasks is your own, and is not called: %s." % named(has_own_sender)
    if conf.task_serializer != "json":
        yield 'The app\'s serializer is "%s", and Tidebeat sends JSON: "json" must be in accept_content.' % conf.task_serializer
    others = named(lambda task: task.serializer not in ("json", conf.task_serializer))
    if others:
        yield "These tasks have a serializer of their own, and are sent as JSON: %s." % others
    if not {"json", "application/json"} & set(conf.accept_content or ("json",)):
        yield 'Workers will refuse every task from Tidebeat until "json" is in accept_content.'


def audit_connections(app):
    conf = app.conf
    broker = scheme_of(conf.broker_write_url or conf.broker_url or conf.broker_transport or "amqp")
    if broker not in BROKERS:
        yield 'Its broker is "%s", and Tidebeat sends only to Redis and RabbitMQ.' % broker
    backend = scheme_of(conf.result_backend or "disabled")
    if backend not in BACKENDS and not backend.startswith("django_celery_results"):
        yield 'Tidebeat cannot read the result backend "%s"; for outcomes, set celery.events.' % backend
    if conf.broker_use_ssl:
        yield "broker_use_ssl is not stored; give it as celery.tls."
    for setting, option in (
        ("broker_transport_options", "transportOptions"),
        ("result_backend_transport_options", "resultTransportOptions"),
    ):
        if (conf.get(setting) or {}).get("sentinel_kwargs"):
            yield "The sentinel_kwargs of %s are not stored; give them in celery.%s." % (setting, option)


def audit_settings(app):
    conf = app.conf
    if conf.task_compression:
        yield "task_compression is left out: messages are not compressed."
    if conf.task_protocol != 2:
        yield "task_protocol is left out: messages are of protocol 2."
    if conf.task_send_sent_event:
        yield "task_send_sent_event is left out: monitors such as Flower get no task-sent event."
    if conf.get("beat_cron_starting_deadline"):
        yield "beat_cron_starting_deadline is left out; set catchUpWithin in the defaults."
    if describe_sentry():
        yield (
            "Sentry's cron monitors hear from the workers when a run ends. For the check-in that "
            "beat made on sending, without which a long run counts as missed, set celery.sentryDsn."
        )


def audit(app):
    """Sentences. A part that fails on an unusual app says so, and stops no import."""
    found = []
    for part in (audit_scheduler, audit_signals, audit_tasks, audit_connections, audit_settings):
        try:
            found.extend(part(app))
        except Exception as error:
            subject = part.__name__.split("_")[1]
            found.append("Its %s could not be checked (%s)." % (subject, type(error).__name__))
    return found
