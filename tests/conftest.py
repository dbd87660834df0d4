from collections import namedtuple

import pytest
from hypothesis import settings

from vnakit.cli.app import run

Outcome = namedtuple("Outcome", "code out err")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


@pytest.fixture
def cli(capsys):
    """Run `vnakit ARGUMENTS` in this process, and return its exit code, output and error output."""

    def run_command(*arguments):
        code = run([str(argument) for argument in arguments])
        return Outcome(code, *capsys.readouterr())

    return run_command
