"""When this process began to load the library. It may hold a file that has changed since in either form."""

import time

IMPORTED_AT = time.time()
