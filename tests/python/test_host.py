"""The package as a guest in a process: threads, signals, limits and forks."""

import concurrent.futures

import pytest
from support import TEXTS, run_python, true_pairs

import simidx

# No filter prunes the pairs of these, so a job on them is still at work when it is stopped.
ENDLESS = """
        import os, random, signal, threading, simidx
        generator = random.Random(1)
        words = [f"w{number}" for number in range(60)]
        texts = [" ".join(generator.sample(words, 20)) for _ in range(100_000)]
"""


def test_ctrl_c_stops_a_job_and_leaves_the_index_whole():
    # The timer's thread can only send the signal if the job has released the GIL.
    printed = run_python(f"""{ENDLESS}
        def interrupted(job, after):
            threading.Timer(after, os.kill, (os.getpid(), signal.SIGINT)).start()
            try:
                job()
                threading.Event().wait()
            except KeyboardInterrupt:
                print("stopped")

        index = simidx.Index("index", shingle="words:1", metric="containment", threshold=0.9)
        interrupted(lambda: index.ingest(texts), 0.15)
        index.check()
        index.ingest(texts)
        interrupted(lambda: index.pairs(method="exact"), 0.5)
        print(len(index), index.query(id=1, top=1, threshold=1) == [])
        interrupted(lambda: simidx.dedup(texts, shingle="words:1", metric="containment", threshold=0.9), 0.5)
    """)
    assert printed == ["stopped", "stopped", "100000", "True", "stopped"]


def test_ctrl_c_leaves_the_jobs_of_other_threads_running():
    printed = run_python(f"""{ENDLESS}
        index = simidx.Index("index", shingle="words:1", metric="containment", threshold=0.9)
        index.ingest(texts)
        other = threading.Thread(target=index.pairs, daemon=True)
        other.start()
        threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
        try:
            index.pairs()
        except KeyboardInterrupt:
            print(len(index))
        other.join(0.5)
        print(other.is_alive())
    """)
    assert printed == ["100000", "True"]


def test_the_process_can_end_while_a_thread_works():
    printed = run_python(f"""{ENDLESS}
        index = simidx.Index("index", shingle="words:1")
        threading.Thread(target=index.ingest, args=[texts], daemon=True).start()
        threading.Event().wait(0.2)
    """)
    assert printed == []
    simidx.Index("index", read_only=True).check()


def test_signal_handlers_and_limits_stay_the_hosts():
    printed = run_python("""
        import re, resource, threading
        resource.setrlimit(resource.RLIMIT_NOFILE, (200, resource.getrlimit(resource.RLIMIT_NOFILE)[1]))
        # The C library installs a handler of its own with the first thread.
        threading.Thread(target=int).start()

        def state():
            signals = re.findall("Sig(?:Ign|Cgt).*", open("/proc/self/status").read())
            return signals, open("/proc/self/limits").read()

        before = state()
        import simidx
        with simidx.Index("index") as index:
            index.ingest(["green tea", "green tea"])
            index.compact()
            print(len(index.pairs()), len(simidx.pairs(["green tea", "green tea"])), state() == before)
    """)
    assert printed == ["1", "1", "True"]


def test_a_fork_can_read_and_is_refused_the_rest():
    printed = run_python("""
        import os, simidx
        from support import *
        index = simidx.Index("index", shingle="words:1", threshold=0.5)
        index.ingest(TEXTS)
        index.add(["green tea"])
        index.query(TEXTS[0])
        if os.fork() == 0:
            for call in (lambda: index.query("tea"), lambda: len(index), lambda: simidx.Index("other")):
                try:
                    call()
                except simidx.UsageError as error:
                    print("fork" in str(error))
            index.close()
            reader = simidx.Index("index", read_only=True)
            print(reader.query("green tea")[0].id, len(reader.pairs(method="exact")))
            print(len(simidx.pairs(TEXTS, **EXACT)))
            sys.exit(3)
        print(os.waitstatus_to_exitcode(os.wait()[1]), *index.add(["oolong"]))
        index.check()
    """)
    pairs = str(len(true_pairs(TEXTS)))
    assert printed == ["True", "True", "True", "121", pairs, pairs, "3", "122"]


def test_a_fork_of_a_reader_is_refused_writing():
    simidx.Index("index").close()
    printed = run_python("""
        import os, simidx
        simidx.Index("index", read_only=True).close()
        if os.fork() == 0:
            for path in ("index", "other"):
                try:
                    simidx.Index(path)
                except simidx.UsageError as error:
                    print("fork" in str(error))
            sys.exit()
        os.wait()
        print(os.path.exists("other"))
    """)
    assert printed == ["True", "True", "False"]


def test_the_lock_of_a_killed_writer_does_not_live_on_in_its_forks():
    printed = run_python("""
        import os, signal, simidx
        (started, has_started), (ended, has_ended) = os.pipe(), os.pipe()
        writer = os.fork()
        if writer == 0:
            os.close(has_ended)
            index = simidx.Index("index")
            if os.fork() == 0:
                os.write(has_started, b"x")
            os.read(ended, 1)
            os._exit(0)
        os.read(started, 1)
        try:
            simidx.Index("index")
        except simidx.InUseError:
            print("held")
        os.kill(writer, signal.SIGKILL)
        os.waitpid(writer, 0)
        print(*simidx.Index("index").add(["green tea"]))
    """)
    assert printed == ["held", "1"]


def test_threads_share_an_index():
    def add_and_find(row):
        index.add([TEXTS[row]], ids=[row])
        return str(row) in [match.id for match in index.query(TEXTS[row])]

    with simidx.Index("index", shingle="words:1") as index, concurrent.futures.ThreadPoolExecutor(4) as pool:
        assert all(pool.map(add_and_find, range(len(TEXTS))))
        assert len(index.pairs(threshold=0.5, method="exact")) == len(true_pairs(TEXTS))


def test_a_generators_exception_is_its_own():
    def failing():
        yield from TEXTS
        raise ZeroDivisionError

    with simidx.Index("index") as index:
        with pytest.raises(ZeroDivisionError):
            index.ingest(failing())
        assert len(index) == 0


def test_progress_goes_to_standard_error_when_it_is_asked_for():
    printed = run_python(f"""{ENDLESS}
        class Listener:
            def write(self, text):
                if "simidx: " in text:
                    raise KeyboardInterrupt
            def flush(self):
                pass

        sys.stderr = Listener()
        try:
            simidx.pairs(texts, shingle="words:1", metric="containment", threshold=0.9, progress=True)
        except KeyboardInterrupt:
            print("shown")
    """)
    assert printed == ["shown"]
