"""python -m orchestration is the vixhouse command."""

import sys

from orchestration.cli import main

sys.exit(main())
