"""`python -m stablerota` is the `stablerota` command."""

from importlib.metadata import distribution

if __name__ == "__main__":
    # The library may not import `cli`, so the command is looked up in the way that the installed script does it.
    command = distribution("stablerota").entry_points["stablerota"].load()
    command(prog_name="stablerota")
