"""What the desktop launcher starts."""

from console import cli


def main() -> None:
    cli.main(["app"])


if __name__ == "__main__":
    main()
