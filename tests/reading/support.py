"""Short cuts for tests that read files through the command line."""

import re
import shlex

from tests.support import DATA, strict_json

FILES = DATA / "files"
COUNTING = [f"--test=kupiec:level={level}" for level in (0.95, 0.975, 0.99)]


def backtest(command, *arguments):
    """The finished command, with the days and the violations by level of each series."""
    done = command("run", *arguments, *COUNTING, "--p-value=asymptotic", "--format=json")
    done.stored = strict_json(done.out) if done.status == 0 else {"verdicts": []}
    done.counts = {
        each["series"]: (each["days"], {v["level"]: v["observed"] for v in each["violations"]})
        for each in done.stored["verdicts"]
    }
    return done


def advice(message, flag):
    """The first such option that a message suggests, as a shell would split it."""
    value = re.search(rf"{flag} ('[^']*'|\S+?)[.,;]?(?:\s|$)", message)
    assert value, message
    return [flag, *shlex.split(value[1])]


def readings(command, *arguments):
    """What `inspect --format json` says."""
    done = command("inspect", *arguments, "--format=json")
    return strict_json(done.out)


def violations(command, *arguments):
    """Each series' levels and counts, from a run of the default battery."""
    done = command("run", *arguments, "--p-value=asymptotic", "--simulations=19", "--format=json")
    assert done.status == 0, done.err
    verdicts = strict_json(done.out)["verdicts"]
    return sorted((v["level"], v["observed"]) for each in verdicts for v in each["violations"])
