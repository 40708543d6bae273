"""With this folder on PYTHONPATH, scikit-sparse is absent, in child processes too."""

import sys

sys.modules["sksparse"] = None
