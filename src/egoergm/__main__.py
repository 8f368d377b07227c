"""This is the entry point of the command `egoergm`."""

import sys

from egoergm.console import informing, plain_messages, single_threaded_algebra, tell


def main() -> None:
    single_threaded_algebra()
    wants_help = not {"-h", "--help"}.isdisjoint(sys.argv)
    if sys.argv[1:2] == ["run"] and not wants_help:
        # Its arguments are Snakemake's, and pass through unparsed.
        from egoergm.cli.run import run_workflow

        return run_workflow(sys.argv[2:])
    with plain_messages(), informing(tell):
        from egoergm.cli.commands import app

        return app(["run", "--help"] if sys.argv[1:2] == ["run"] else None, prog_name="egoergm")


if __name__ == "__main__":
    main()
