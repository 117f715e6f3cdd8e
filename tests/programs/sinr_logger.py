"""Runs a generated user station unchanged, and writes each frame's SINR to a file.

python sinr_logger.py PROGRAM LOG [the program's flags]
"""

import runpy
import sys
import threading
import time
from pathlib import Path

_, program, log_path, *flags = sys.argv
sys.argv = [program, *flags]
names = runpy.run_path(program)
(flowgraph,) = (value for value in names.values() if hasattr(value, "set_uplink"))


def log_frames(station):
    last_frame = None
    with Path(log_path).open("a", buffering=1) as log:
        while True:
            status = station.status()
            if status["frame"] != last_frame:
                last_frame = status["frame"]
                print(status["sinr_db"], file=log)
            time.sleep(0.01)


class Logged(flowgraph):
    def start(self):
        super().start()
        threading.Thread(target=log_frames, args=[self.station], daemon=True).start()


names["main"](Logged)
