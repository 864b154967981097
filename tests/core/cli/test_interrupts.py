import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import psutil
import pytest

from core.cli.running import PROGRAM, install
from mdiq._cli.forwarder import Forwarder

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs process groups")


def wait_until(condition):
    for _ in range(2400):
        if condition():
            return
        time.sleep(0.05)
    pytest.fail("it never happened")


def alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.mark.parametrize(
    ("options", "send"),
    [
        ("--solver restless", "killpg"),
        ("--solver endless", "kill"),
        ("--solver endless --jobs 2", "killpg"),
        ("middle.csv --solver restless --jobs 2", "kill"),
    ],
)
def test_ctrl_c_ends_endless_work_and_leaves_nothing(folder, options, send):
    process = subprocess.Popen(
        [*PROGRAM, "estimate", "-m", "twice-negativity", "high.csv", *options.split()],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        env=install(folder),
        start_new_session=True,
        # The test runner may itself be a background job, which ignores the signal.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        wait_until(lambda: any(folder.glob("*.pid")))
        children = psutil.Process(process.pid).children(recursive=True)
        getattr(os, send)(process.pid, signal.SIGINT)
        out, err = process.communicate(timeout=120)
        wait_until(lambda: not any(map(alive, children)))
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
    assert process.returncode in (130, -signal.SIGINT)
    assert out == ""
    assert [line for line in err.splitlines() if line and "chatter" not in line] == ["Interrupted."]
    assert bool(children) == ("--jobs" in options)


HALF_STARTED = """
import os, signal, sys, time
from multiprocessing import util
from mdiq._cli import main

def spawn_and_interrupt(path, arguments, descriptors, spawn=util.spawnv_passfds):
    child = spawn(path, arguments, descriptors)
    if "--multiprocessing-fork" in arguments:
        os.kill(os.getpid(), signal.SIGINT)
        time.sleep(0.1)
    return child

util.spawnv_passfds = spawn_and_interrupt
signal.signal(signal.SIGINT, signal.SIG_DFL)
main()
"""


def test_ctrl_c_while_a_worker_starts():
    arguments = ["estimate", "high.csv", "low.csv", "--jobs", "2"]
    done = subprocess.run(
        [sys.executable, "-c", HALF_STARTED, *arguments], capture_output=True, text=True, timeout=120
    )
    assert done.stderr.split() == ["Interrupted."]


def test_a_pool_never_holds_a_cancelled_job():
    release = threading.Event()
    with ThreadPoolExecutor(1) as pool:
        forwarder = Forwarder(pool)
        futures = [forwarder.submit(release.wait) for _ in range(3)]
        cancelled = [future.cancel() for future in futures]
        release.set()
    assert not any(cancelled)
    assert all(future.result() for future in futures)
