"""Tidebeat's documented tables. Tidebeat makes and migrates them, so the models are unmanaged."""

from datetime import timedelta

from django.db import models
from django.db.models.functions import Coalesce
from django.utils import timezone

from .fields import PlainJSONField


class Schedule(models.Model):
    """Only columns that you may write, as `save()` writes every field of a model."""

    id = models.BigAutoField(primary_key=True)
    tenant = models.TextField(default="public")
    name = models.TextField()
    task = models.TextField()
    args = PlainJSONField(default=list, blank=True)
    input = PlainJSONField(default=dict, blank=True)
    # Exactly one of these three.
    every = models.TextField(null=True, blank=True)
    cron = models.TextField(null=True, blank=True)
    at = models.TextField(null=True, blank=True)
    timezone = models.TextField(null=True, blank=True)
    max_runs = models.IntegerField(null=True, blank=True)
    queue = models.TextField(null=True, blank=True)
    enabled = models.BooleanField(default=True)

    class Meta:
        managed = False
        db_table = "tidebeat_schedules"
        unique_together = [("tenant", "name")]


class ReadOnly(models.Model):
    class Meta:
        abstract = True

    def save(self, *args, **kwargs):
        raise TypeError(f"{type(self).__name__} is written only by Tidebeat")

    def delete(self, *args, **kwargs):
        raise TypeError(f"{type(self).__name__} is written only by Tidebeat")


class ScheduleState(ReadOnly):
    """What a scheduler has made of a schedule, within a second of your commit."""

    schedule = models.OneToOneField(
        Schedule, models.DO_NOTHING, primary_key=True, db_column="id", related_name="state"
    )
    status = models.TextField()
    problem = models.TextField(null=True)
    next_run_at = models.DateTimeField(null=True)
    last_run_at = models.DateTimeField(null=True)
    run_count = models.BigIntegerField()

    class Meta:
        managed = False
        db_table = "tidebeat_schedules"


class RunQuerySet(models.QuerySet):
    def stale(self, older_than=timedelta(hours=1)):
        """Runs that were due that long ago and have not finished."""
        return self.alias(since=Coalesce("due_at", "created_at")).filter(
            finished_at=None, since__lte=timezone.now() - older_than
        )


class Run(ReadOnly):
    id = models.BigIntegerField(primary_key=True)
    tenant = models.TextField()
    task = models.TextField()
    args = PlainJSONField()
    input = PlainJSONField()
    # A run outlives its schedule, and keeps its name.
    schedule = models.TextField(null=True)
    schedule_id = models.BigIntegerField(null=True)
    scheduled_for = models.DateTimeField()
    state = models.TextField()
    reason = models.TextField(null=True)
    result = PlainJSONField(null=True)
    error = PlainJSONField(null=True)
    retry_of = models.BigIntegerField(null=True)
    # Celery's task id.
    external_id = models.TextField(null=True)
    created_at = models.DateTimeField()
    due_at = models.DateTimeField(null=True)
    finished_at = models.DateTimeField(null=True)

    objects = RunQuerySet.as_manager()

    class Meta:
        managed = False
        db_table = "tidebeat_runs"
