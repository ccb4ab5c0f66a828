"""The Celery worker. It claims shards, supervises the processes that run them, and recovers from failures."""
