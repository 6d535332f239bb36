"""A JSONField for PostgreSQL's `json`, which Tidebeat uses so that arguments stay as written.

Django's own field expects `jsonb`. On a `json` column it fails to read, since the driver has
already parsed the value, and fails to filter, since `json` has no comparisons.
"""

import json

from django.db import models
from django.db.models.expressions import Col

CAST = "::jsonb"


class JsonColumn(Col):
    """Is compared as `jsonb`, and selected as the text that it holds."""

    def as_sql(self, compiler, connection):
        sql, params = super().as_sql(compiler, connection)
        return sql + CAST, params

    def select_format(self, compiler, sql, params):
        return sql.removesuffix(CAST) + "::text", params


class PlainJSONField(models.JSONField):
    def get_col(self, alias, output_field=None):
        return JsonColumn(alias, self, output_field)

    def get_db_prep_save(self, value, connection):
        if value is None or hasattr(value, "as_sql"):
            return value
        # As text, since `jsonb` would reorder the keys.
        return json.dumps(value, cls=self.encoder)
