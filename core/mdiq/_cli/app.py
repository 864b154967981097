"""The `mdiq` command, and its exit codes."""

import shlex
import sys
from collections.abc import Sequence

import click

from mdiq._cli.commands.bounds import certify, estimate, evaluate, quantify
from mdiq._cli.commands.demo import demo
from mdiq._cli.commands.inspect import inspect
from mdiq._cli.commands.plugins import plugins
from mdiq._cli.commands.settings import settings
from mdiq._cli.commands.simulated import plan, simulate
from mdiq._cli.commands.verify import verify
from mdiq._cli.streams import write
from mdiq._cli.terminal import explain
from mdiq._results.printable import printable


@click.group(
    "mdiq",
    commands=[
        certify,
        estimate,
        quantify,
        evaluate,
        verify,
        inspect,
        simulate,
        plan,
        settings,
        plugins,
        demo,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "show_default": True},
)
@click.version_option(package_name="mdiq", message="mdiq %(version)s")
def cli() -> None:
    """Find how much entanglement a laboratory's counts prove, without trusting its measurement devices.

    Start with `mdiq demo`, or with `mdiq certify FILE` on a table x,y,a,b,count.
    """


def run(arguments: Sequence[str]) -> int:
    """Run one command line, and return 0, or 1 if anything failed, or 2 if the line itself is wrong."""
    try:
        line = shlex.join(["mdiq", *arguments])
        return int(cli.main(list(arguments), "mdiq", standalone_mode=False, obj=line) or 0)
    except click.Abort:
        raise KeyboardInterrupt from None
    except click.exceptions.NoArgsIsHelpError as error:
        message, code = error.format_message(), error.exit_code
    except click.UsageError as error:
        hint = f"\nTry '{error.ctx.command_path} --help'." if error.ctx else ""
        message, code = f"Error: {printable(error.format_message())}{hint}", error.exit_code
    except Exception as error:
        message, code = f"Error: {printable(explain(error))}", 1
    write(sys.stderr, message + "\n")
    return code
