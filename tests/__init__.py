"""Before NumPy loads: its idle threads would spin beside the other test process."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
