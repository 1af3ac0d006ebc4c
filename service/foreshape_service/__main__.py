"""`python -m foreshape_service` is the `foreshape` command."""

from foreshape_cli.main import main

if __name__ == "__main__":
    main()
