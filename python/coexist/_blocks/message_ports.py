# SPDX-License-Identifier: GPL-3.0-or-later
"""Message ports of hierarchical blocks."""

import weakref
from typing import Any

import pmt


def pass_out(hierarchy: Any, inner: Any, port: str, anchor: Any) -> None:
    """Give `hierarchy` the output port of a block inside it, for as long as `anchor` lives.

    Such a connection makes GNU Radio's hierarchy own itself, and its buffers would never be freed.
    `anchor` is one of our blocks inside it, which lives as long as the flowgraph.
    """
    hierarchy.message_port_register_hier_out(port)
    hierarchy.msg_connect(inner, port, hierarchy, port)
    key = pmt.intern(port)
    edge = inner.to_basic_block(), key, hierarchy.to_basic_block(), key
    # These methods belong to the C++ object, so they do not keep `anchor` alive.
    methods = hierarchy.primitive_msg_disconnect, hierarchy.disconnect_all
    finalizer: Any = weakref.finalize(anchor, _dismantle, *methods, edge)
    finalizer.atexit = False


def _dismantle(disconnect: Any, disconnect_all: Any, edge: tuple[Any, ...]) -> None:
    disconnect(*edge)
    disconnect_all()
