"""The Celery worker. It claims shards, supervises the processes that run them, and recovers from failures.

`models.jobs` defines the terms shard, step, lease, turn, slice and slot.
"""
