"""Python runs this as it starts, in a process that has the stand-in's PYTHONPATH."""

import os
import sys

sys.path.remove(os.path.dirname(__file__))
if os.environ.get("PFSQP_STAND_IN_PREFIX") == sys.prefix:  # Another Python may have no pfsqp.
    from pfsqp_bridges._stand_in import Patches, take_over

    take_over(Patches(), os.environ.get("PFSQP_STAND_IN_RECORD"))

# This file hides the environment's own. Python expects an ImportError if there is none.
del sys.modules[__name__]
__import__(__name__)
