"""Bounds on input, set well above real use. docs/input-formats.md lists them."""

MAX_NAME_LENGTH = 200
MAX_CAPACITY = 10**18
MAX_ENTRIES = 50_000_000
MAX_UPLOAD_BYTES = 512 * 2**20
