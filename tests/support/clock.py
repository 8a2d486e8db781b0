"""A clock for a sandbox that is born in the past: give it `[clock] offset_file = clock.path`."""

import os
import time


class Clock:
    def __init__(self, path, offset):
        self.path = path
        self.offset = offset
        self.advance(0)

    def __call__(self):
        return time.time() + self.offset

    def advance(self, seconds):
        assert seconds >= 0
        self.offset += int(seconds)
        self.path.with_suffix(".new").write_text(f"{self.offset}\n")
        os.replace(self.path.with_suffix(".new"), self.path)

    def advance_to(self, moment):
        self.advance(moment - self())
