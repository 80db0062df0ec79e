"""``python -m logitflow``."""

import sys

from .cli import main

sys.exit(main())
