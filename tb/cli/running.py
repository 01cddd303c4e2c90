"""Running the command in this process."""

from click.testing import CliRunner

from tmahw.cli import main


def run(*arguments):
    return CliRunner().invoke(main, [str(argument) for argument in arguments], catch_exceptions=False)


def succeeds(*arguments):
    result = run(*arguments)
    assert result.exit_code == 0, result.stderr
    return result


def refused(*arguments):
    """The message of a command that must fail as a user's mistake does."""
    result = run(*arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert 1 <= len(result.stderr.splitlines()) <= 2, result.stderr
    return result.stderr
