"""The JSON API. The `blueprint` of every module here is registered under /api/v1."""
