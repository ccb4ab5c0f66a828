"""One model for each kind of job, which declares its options and runs it for both the command and the worker.

The flags, the fields of the forms and the API's schemas are made from these models. So a new option needs only a
field here, and the code that uses it.
"""
