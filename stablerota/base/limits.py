"""Bounds on input, set well above real use. docs/planning/input-formats.md lists them."""

# The characters in one name.
MAX_NAME_LENGTH = 200
# The seats of one place.
MAX_CAPACITY = 10**18
# The people, or the places, of one side.
MAX_MEMBERS = 1_000_000
# The entries of the preference lists.
MAX_ENTRIES = 50_000_000
# The entries that the `*` ("everyone else") at the ends of one side's lists may stand for. This is lower than
# MAX_ENTRIES, because a few bytes of input can ask for all of them.
MAX_IMPLIED_ENTRIES = 5_000_000
# The periods of a rota: two years of weeks.
MAX_PERIODS = 104
# The cells of one table or workbook, or the values of one JSON or research file.
MAX_CELLS = 70_000_000
# The depth to which JSON may nest.
MAX_NESTING = 32
# The files that are read together, or the sheets of one workbook.
MAX_TABLES = 50
# The size of all the files together.
MAX_UPLOAD_BYTES = 512 * 2**20
# The size of a workbook once it is unpacked.
MAX_UNPACKED_BYTES = 1024 * 2**20
# The chains in one listing. Up to here, a chain's number stays exact in JSON.
MAX_CHAINS = 2**53 - 1
