"""Where a Celery app sends its tasks, for describe_celery_app.py.

What this gives is stored, so it picks settings by name and never takes a URL or a login.
"""

import copy
import sys

ROUTE_OPTIONS = (
    "queue", "exchange", "routing_key", "priority", "expires", "time_limit", "soft_time_limit",
)
TRANSPORT_OPTIONS = (
    "global_keyprefix", "priority_steps", "sep", "fanout_prefix", "fanout_patterns", "master_name",
)
# RabbitMQ's name for each of a Queue's own options, and what to multiply it by.
QUEUE_OPTIONS = {
    "expires": ("x-expires", 1000),
    "message_ttl": ("x-message-ttl", 1000),
    "max_length": ("x-max-length", 1),
    "max_length_bytes": ("x-max-length-bytes", 1),
    "max_priority": ("x-max-priority", 1),
}


def is_intake_router(app, router, name):
    """The manual's router for the intake queue is known by the header that it adds."""
    from kombu import Queue

    options = {"queue": Queue("probe")}
    try:
        app.amqp.router.query_router(router, name, (), {}, options, app.tasks.get(name))
    except Exception:
        return False
    return "tidebeat_queue" in (options.get("headers") or {})


def resolve_route(app, name, args=(), kwargs=None, options=None):
    """Where `apply_async` would send it: the call's options, the task's own, then `task_routes`.

    The intake queue only leads to Tidebeat, so its router is passed over.
    """
    task = app.tasks.get(name)
    given = {option: getattr(task, option, None) for option in ROUTE_OPTIONS}
    given.update(options or {})
    given = {option: value for option, value in given.items() if value is not None}
    router = copy.copy(app.amqp.router)
    router.routes = [each for each in router.routes if not is_intake_router(app, each, name)]
    if len(router.routes) < len(app.amqp.router.routes) and "queue" not in given:
        if not router.lookup_route(name, args, kwargs or {}, dict(given), task):
            # Naming the default queue here would go before the routes that were moved to Tidebeat.
            return given
    route = dict(router.route(given, name, args, kwargs or {}, task))
    queue, exchange, key = route.get("queue"), route.get("exchange"), route.get("routing_key")
    if queue is not None and queue_name(queue) not in known_queues(app):
        app.amqp.queues[queue.name] = queue
    exchange = getattr(exchange, "name", exchange)
    kind = getattr(getattr(queue, "exchange", None), "type", "direct")
    if kind == "direct" and not (exchange and key):
        exchange = key = None
    elif exchange is None:
        exchange = queue.exchange.name or app.conf.task_default_exchange
        key = key or queue.routing_key or app.conf.task_default_routing_key
    route.update(queue=queue and queue_name(queue), exchange=exchange, routing_key=key)
    return {option: value for option, value in route.items() if value is not None}


def queue_name(queue):
    # A broadcast queue's own name is made up anew in each process.
    return queue.alias or queue.name


def known_queues(app):
    return {queue_name(queue): queue for queue in app.amqp.queues.values()}


def describe_binding(exchange, routing_key, arguments):
    if not getattr(exchange, "name", None):
        return None
    return {
        "exchange": {
            "name": exchange.name,
            "type": exchange.type,
            "durable": bool(exchange.durable),
            "autoDelete": bool(exchange.auto_delete),
            "arguments": exchange.arguments or {},
        },
        "routingKey": routing_key or "",
        "arguments": arguments or {},
    }


def describe_queue(queue):
    from kombu.common import Broadcast

    arguments = dict(queue.queue_arguments or {})
    for option, (argument, factor) in QUEUE_OPTIONS.items():
        if getattr(queue, option, None) is not None:
            arguments[argument] = int(getattr(queue, option) * factor)
    bindings = [describe_binding(b.exchange, b.routing_key, b.arguments) for b in queue.bindings]
    return {
        "name": queue_name(queue),
        "isDeclared": not (isinstance(queue, Broadcast) or queue.no_declare),
        "durable": bool(queue.durable),
        "autoDelete": bool(queue.auto_delete),
        "arguments": arguments,
        "published": describe_binding(queue.exchange, queue.routing_key, queue.binding_arguments),
        # They are a set, and an unchanged app must give an unchanged answer.
        "bindings": sorted(filter(None, bindings), key=repr),
    }


def describe_other_queues(app):
    if not app.amqp.queues.create_missing:
        return None
    queue = app.amqp.queues["*"]
    del app.amqp.queues["*"]
    return describe_queue(queue)


def describe_sentry():
    sdk = sys.modules.get("sentry_sdk")
    client = sdk and (sdk.get_client() if hasattr(sdk, "get_client") else sdk.Hub.current.client)
    integration = client and getattr(client, "integrations", {}).get("celery")
    if not getattr(integration, "monitor_beat_tasks", False):
        return None
    return {
        "exclude": list(getattr(integration, "exclude_beat_tasks", None) or ()),
        "environment": client.options.get("environment"),
    }


def result_key_prefix(app):
    """Asked of the backend, as versions of Celery differ in what they make of `global_keyprefix`."""
    try:
        prefix = app.backend.task_keyprefix
    except Exception:
        return None
    return prefix.decode() if isinstance(prefix, bytes) else prefix


def describe_sending(app):
    """Call it after the routes are resolved, which adds the queues that only they name."""
    conf = app.conf
    transport = conf.broker_transport_options or {}
    options = {name: transport[name] for name in TRANSPORT_OPTIONS if transport.get(name) is not None}
    if "priority_steps" in options:
        options["priority_steps"] = list(options["priority_steps"])
    return {
        "tasks": sorted(app.tasks),
        "defaultQueue": conf.task_default_queue,
        "queues": [describe_queue(queue) for _, queue in sorted(known_queues(app).items())],
        "otherQueues": describe_other_queues(app),
        "transportOptions": options,
        "resultKeyPrefix": result_key_prefix(app),
        "resultMasterName": (conf.result_backend_transport_options or {}).get("master_name"),
        "controlExchange": conf.get("control_exchange") or "celery",
        "eventExchange": conf.get("event_exchange") or "celeryev",
        "sentry": describe_sentry(),
    }
