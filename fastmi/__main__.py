"""`python -m fastmi`."""

from fastmi.cli import main

raise SystemExit(main())
