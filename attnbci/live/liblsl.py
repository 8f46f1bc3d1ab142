"""The error for a machine on which pylsl finds no liblsl, the compiled library behind LSL."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager

from attnbci.errors import UserError


@contextmanager
def explaining_missing_liblsl() -> Iterator[None]:
    """Put this around code that may be the first to import pylsl."""
    try:
        yield
    except RuntimeError as error:  # pylsl has no class of its own for this, so go by where it was raised
        *_, (frame, _line) = traceback.walk_tb(error.__traceback__)
        if frame.f_globals.get("__name__") != "pylsl.lib":
            raise
        found = frame.f_globals.get("libpath")
        raise UserError(
            "Live streams need the library liblsl, which "
            + (f"cannot be loaded from {found}." if found else "is not installed."),
            "Install it with `conda install -c conda-forge liblsl`, or download it for your system from "
            "https://github.com/sccn/liblsl/releases and set the environment variable PYLSL_LIB to the file. "
            "On Windows it also needs the Microsoft Visual C++ Redistributable.",
        ) from error
