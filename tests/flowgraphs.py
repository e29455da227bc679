# SPDX-License-Identifier: GPL-3.0-or-later
"""Small flowgraphs for the tests of blocks."""

import time

import numpy as np
import pmt
from gnuradio import blocks, gr

# Values of max_noutput_items: from single items to whatever the scheduler likes.
CUTS = (1, 7, 10_000_000)
_SUFFIX = {np.dtype(np.complex64): "c", np.dtype(np.uint8): "b", np.dtype(np.float32): "f"}


def tag(offset, key, value=pmt.PMT_T):
    return gr.tag_utils.python_to_tag((offset, pmt.intern(key), value, pmt.intern("test")))


def source(data, tags=(), repeat=False):
    make = getattr(blocks, f"vector_source_{_SUFFIX[data.dtype]}")
    return make(data.ravel().tolist(), repeat, data[0].size, list(tags))


class Sink:
    """Collects an output port, or its first `count` items, in the port's own type and shape."""

    def __init__(self, top, block, port=0, count=None):
        self._item = block.out_sig().port_types(port + 1)[port]
        make = getattr(blocks, f"vector_sink_{_SUFFIX[self._item.base]}")
        self._sink = make(int(np.prod(self._item.shape)))
        head = [] if count is None else [blocks.head(self._item.itemsize, count)]
        top.connect((block, port), *head, self._sink)

    @property
    def data(self):
        return np.array(self._sink.data(), self._item.base).reshape(-1, *self._item.shape)

    @property
    def tags(self):
        return [(found.offset, str(found.key)) for found in self._sink.tags()]

    @property
    def tag_values(self):
        return [pmt.to_python(found.value) for found in self._sink.tags()]


class Live(gr.sync_block):
    """Sends samples up to `allowed`, and ends after the last."""

    def __init__(self, samples, allowed):
        super().__init__("live", None, [np.complex64])
        self.samples, self.allowed, self.sent = samples, allowed, 0

    def work(self, _, outputs):
        if self.sent == len(self.samples):
            return -1
        piece = self.samples[self.sent : self.allowed][: len(outputs[0])]
        outputs[0][: len(piece)] = piece
        self.sent += len(piece)
        time.sleep(0.002)
        return len(piece)


def run(block, *inputs, tags=(), count=None, cut=CUTS[-1], top=None):
    """Pass arrays through a block, with `tags` on the first, and return the sink of output 0."""
    top = top or gr.top_block()
    for port, data in enumerate(inputs):
        top.connect(source(data, () if port else tags), (block, port))
    sink = Sink(top, block, count=count)
    top.run(cut)
    return sink


def run_for_messages(block, port, *inputs, cut=CUTS[-1]):
    top, store = gr.top_block(), blocks.message_debug()
    top.msg_connect(block, port, store, "store")
    run(block, *inputs, cut=cut, top=top)
    return [store.get_message(index) for index in range(store.num_messages())]


def wait_until(condition, seconds=30):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def noise(rng, *shape):
    return (rng.normal(size=(*shape, 2)) @ [1, 1j] / 2**0.5).astype(np.complex64)
