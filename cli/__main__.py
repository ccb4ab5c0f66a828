"""`python -m cli` is the `stablerota` command. `serve` starts its worker this way."""

from cli.main import main

if __name__ == "__main__":
    main(prog_name="stablerota")
