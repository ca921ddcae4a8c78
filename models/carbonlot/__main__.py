"""`python -m carbonlot`."""

from carbonlot.cli import main

if __name__ == "__main__":
    main()
