import sys

from mutants.campaign import main

sys.exit(main(sys.argv[1:]))
