# SPDX-License-Identifier: GPL-3.0-or-later
"""Keep the interpreter's state for a scheduler thread between its calls into a block.

GNU Radio makes a new one for every call, which maps and unmaps memory, and takes longer than the
work on a symbol. One more reference to it prevents that.
"""

import ctypes
import threading

_ensure = ctypes.PYFUNCTYPE(ctypes.c_int)(("PyGILState_Ensure", ctypes.pythonapi))
_release = ctypes.PYFUNCTYPE(None, ctypes.c_int)(("PyGILState_Release", ctypes.pythonapi))
_held = threading.local()


def keep() -> None:
    """Keep this thread's state until `let_go`."""
    if not hasattr(_held, "token"):
        _held.token = _ensure()


def let_go() -> None:
    """Undo `keep`, if this thread called it."""
    if hasattr(_held, "token"):
        _release(vars(_held).pop("token"))
