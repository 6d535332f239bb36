import os
from urllib.parse import unquote, urlparse

# One database for both, so that a schedule commits with the rows that it belongs to.
url = urlparse(os.environ["TIDEBEAT_DB"])
DATABASES = {
    "default": {
        "ENGINE": "django.db.backends.postgresql",
        "NAME": url.path[1:],
        "USER": unquote(url.username or ""),
        "PASSWORD": unquote(url.password or ""),
        "HOST": url.hostname or "",
        "PORT": url.port or "",
    }
}
INSTALLED_APPS = ["history"]
USE_TZ = True

TIDEBEAT_URL = os.environ.get("TIDEBEAT_URL", "http://127.0.0.1:8433")
TIDEBEAT_KEY = os.environ["TIDEBEAT_KEY"]
