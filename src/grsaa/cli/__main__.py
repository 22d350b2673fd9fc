import sys

from grsaa.cli import main

sys.exit(main())
