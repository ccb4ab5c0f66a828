"""The Celery worker: it takes turns on shards, watches the processes that run them, and sweeps up after failures."""
