"""The entry point; the same as the installed command `pain-bci`."""

from console.cli import main

if __name__ == "__main__":
    main()
