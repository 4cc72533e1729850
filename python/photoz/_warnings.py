"""Doubts, given as warnings at the user's own line."""

import itertools
import sys
import traceback
import warnings


class PhotozWarning(UserWarning):
    """A doubt about the input or the answer. docs/warnings.md explains each code."""

    def __init__(self, message: str, code: str = "") -> None:
        super().__init__(message)
        self.code = code


def warn(code: str, message: str) -> None:
    """Give one, from the first line that lies outside this package."""
    frames = traceback.walk_stack(sys._getframe())
    packages = (frame.f_globals.get("__package__") or "" for frame, _ in frames)
    ours = (package.partition(".")[0] == __package__ for package in packages)
    depth = 1 + sum(itertools.takewhile(bool, ours))
    warnings.warn(PhotozWarning(message, code), stacklevel=depth)
