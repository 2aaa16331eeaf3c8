import sys

from swrnet.commands.main import main

sys.exit(main())
