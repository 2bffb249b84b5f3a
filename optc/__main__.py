"""`python -m optc` is the `optc` command."""

import sys

from optc._loading import import_from_tools

sys.exit(import_from_tools("cli").main())
