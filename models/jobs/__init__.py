"""Jobs, and the leases under which workers do them.

docs/development/jobs.md explains the design. These terms are used here and in `worker`:

- A *shard* is a piece of a job that remains to be done. Its *step* is the kind of work that it needs.
- A *lease* is one worker's right to run a shard's step. It runs out unless it is renewed.
- A *turn* is one run of a step, under one lease. A turn that lists chains ends after a *slice* of time.
- A *slot* is a worker's capacity to run one turn at a time, in a child process.
"""
