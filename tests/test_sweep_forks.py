"""Workers that are forks. The test runner has threads, and would get joblib's, so each script runs alone."""

import subprocess
import sys
import textwrap

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")

# A fork has the caller's `sys`, with all that was put there. A new interpreter has not.
HEAD = """
import os, sys, threading, types
import joblib
import numpy as np
import willmore_axi as wa

sys.mark = True
sys.modules["numba"] = types.ModuleType("numba")  # as after a first solve, with none of the wait

def results(task, count=4):
    return [row.error or row.result for row in wa.sweep(task, {"a": range(count)}, jobs=2)]

def forks():
    return results(lambda a: (hasattr(__import__("sys"), "mark"), os.getpid()))[0][0]
"""


@pytest.fixture
def run(tmp_path):
    def script(body):
        (tmp_path / "script.py").write_text(HEAD + textwrap.dedent(body))
        done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, timeout=100)
        assert not done.returncode, done.stderr
        return done.stdout.splitlines()

    return script


def test_forks_serve_unless_there_is_a_thread_or_a_chosen_backend(run):
    printed = run("""
        print(forks(), forks())
        stop = threading.Event()
        (thread := threading.Thread(target=stop.wait)).start()
        print(forks())
        stop.set()
        with joblib.parallel_config(backend="loky"):
            print(forks())
    """)
    assert printed == ["True True", "False", "False"]


def test_forks_see_present_values_draw_their_own_numbers_and_leave_no_process(run):
    printed = run("""
        import multiprocessing, time
        K = 2
        def times(a): return a * K
        print(results(times))
        K = 3
        print(results(times))
        np.random.seed(0)
        print(len(set(results(lambda a: time.sleep(0.05) or np.random.rand()))), multiprocessing.active_children())
    """)
    assert printed == ["[0, 2, 4, 6]", "[0, 3, 6, 9]", "4 []"]


def test_case_that_raises_or_kills_its_fork_fails_alone(run):
    printed = run("""
        def task(a):
            if a == 2: os._exit(1)
            if a == 4: sys.exit("enough")
            return 12 // a
        for result in results(task, 7): print(str(result)[:15])
    """)
    assert printed == ["integer divisio", "12", "The worker died", "4", "enough", "2", "2"]


def test_ctrl_c_in_a_fork_stops_the_sweep_and_keeps_what_was_done(run):
    printed = run("""
        import time
        def task(a):
            if a == 3 and not os.path.exists("again"):
                time.sleep(0.3)
                raise KeyboardInterrupt
            return a, os.path.exists("again")
        try:
            wa.sweep(task, {"a": range(4)}, jobs=2, folder="kept")
        except KeyboardInterrupt:
            open("again", "w").close()
        print([row.result for row in wa.sweep(task, {"a": range(4)}, jobs=2, folder="kept")])
    """)
    assert printed == ["[(0, False), (1, False), (2, False), (3, True)]"]
