"""The time at which this process began to load the library.

If a source file has changed since then, the process may have loaded either the old version or the new one.
"""

import time

IMPORTED_AT = time.time()
