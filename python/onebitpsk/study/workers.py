"""Local worker processes.

They are new interpreters that import only this module. A fork would copy locks that a running
flowgraph holds, and multiprocessing's other ways would run the caller's script again.
"""

import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

_PROGRAM = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"


def serve() -> None:
    """Answer pickled calls from standard input, until that or the parent ends."""
    answers, parent = os.fdopen(os.dup(1), "wb"), os.getppid()
    os.dup2(2, 1)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
    with contextlib.suppress(EOFError, BrokenPipeError):
        while True:
            function, argument = pickle.load(sys.stdin.buffer)
            try:
                answer = pickle.dumps((function(argument), None))
            except Exception as error:
                answer = pickle.dumps((None, error))
            answers.write(answer)
            answers.flush()
    os._exit(0)


@contextlib.contextmanager
def local_pool(jobs: int) -> Iterator[Callable[[Callable[[Any], Any], Any], Future[Any]]]:
    """Gives submit(function, argument). A worker starts only when there is work for it."""
    workers: list[Any] = []
    idle: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def call(function: Callable[[Any], Any], argument: Any) -> Any:
        worker = idle.get()
        try:
            pickle.dump((function, argument), worker.stdin)
            worker.stdin.flush()
            result, error = pickle.load(worker.stdout)
        except (EOFError, BrokenPipeError):
            raise RuntimeError(f"a worker process ended with status {worker.wait()}") from None
        finally:
            idle.put(worker)
        if error is not None:
            raise error
        return result

    def submit(function: Callable[[Any], Any], argument: Any) -> Future[Any]:
        if len(workers) < jobs:
            command, pipe = [sys.executable, "-c", _PROGRAM, *map(str, sys.path)], subprocess.PIPE
            # A session of its own leaves Ctrl-C to us.
            workers.append(
                subprocess.Popen(command, stdin=pipe, stdout=pipe, start_new_session=True)
            )
            idle.put(workers[-1])
        return threads.submit(call, function, argument)

    threads = ThreadPoolExecutor(jobs)
    try:
        yield submit
    finally:
        for worker in workers:
            worker.kill()
        threads.shutdown(cancel_futures=True)
        for worker in workers:
            worker.communicate()
