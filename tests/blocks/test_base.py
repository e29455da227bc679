# SPDX-License-Identifier: GPL-3.0-or-later
"""Errors, lifetimes and batching, which all blocks share."""

import gc
import time
import weakref

import numpy as np
import pmt
import pytest
from gnuradio import blocks, coexist, gr

from flowgraphs import Sink, noise, source, wait_until

VECTOR = 16 * gr.sizeof_gr_complex


class Broken(coexist.qpsk_slicer):
    def process(self, inputs, outputs):
        raise KeyError("broken")


def endless(top, block):
    top.connect(blocks.null_source(VECTOR), block, blocks.null_sink(16))
    return top


def test_an_error_ends_every_branch_and_comes_out_of_run():
    top = endless(endless(gr.top_block(), Broken(16)), coexist.qpsk_slicer(16))
    top.connect(blocks.null_source(1), blocks.null_sink(1))
    for _ in range(5):
        with pytest.raises(KeyError, match="broken"):
            top.run()


def test_an_error_leaves_other_flowgraphs_running():
    slicer = coexist.qpsk_slicer(16)
    healthy = endless(gr.top_block(), slicer)
    healthy.start()
    with pytest.raises(KeyError):
        endless(gr.top_block(), Broken(16)).run()
    before = slicer.nitems_read(0)
    wait_until(lambda: slicer.nitems_read(0) > before + 100_000)
    healthy.stop()
    healthy.wait()


def test_an_error_in_a_message_handler_comes_out_of_run():
    def refuse(message):
        raise ValueError(f"refused {message}")

    slicer, port = coexist.qpsk_slicer(16), pmt.intern("in")
    slicer.message_port_register_in(port)
    slicer.set_msg_handler(port, refuse)
    slicer._post(port, pmt.intern("this"))
    with pytest.raises(ValueError, match="refused this"):
        endless(gr.top_block(), slicer).run()


def test_an_error_in_a_nameless_block_inside_a_hierarchy():
    inner = gr.hier_block2("inner", gr.io_signature(1, 1, VECTOR), gr.io_signature(1, 1, 16))
    inner.connect(inner, Broken(16), inner)
    gc.collect()
    with pytest.raises(KeyError, match="broken"):
        endless(gr.top_block(), inner).run()


def test_an_error_in_a_block_added_while_running():
    top = endless(gr.top_block(), coexist.qpsk_slicer(16))
    top.start()
    top.lock()
    endless(top, Broken(16))
    top.unlock()
    with pytest.raises(KeyError, match="broken"):
        top.wait()


def test_a_block_lives_exactly_as_long_as_its_flowgraph(rng):
    top, slicer = gr.top_block(), coexist.qpsk_slicer(16)
    top.connect(source(noise(rng, 9, 16)), slicer)
    sink, alive = Sink(top, slicer), weakref.ref(slicer)
    del slicer
    gc.collect()
    top.run()
    assert len(sink.data) == 9
    del top
    gc.collect()
    assert alive() is None


def test_a_short_burst_is_not_held_back():
    top, demod, slicer = gr.top_block(), coexist.ofdm_demod(16, 4), coexist.qpsk_slicer(16)
    bursts = gr.msg_queue()

    class Bursty(gr.sync_block):
        def work(self, _, outputs):
            if bursts.delete_head_nowait() is None:
                return 0
            outputs[0][:20] = 1
            return 20

    feed = Bursty("bursty", None, [np.complex64])
    top.connect(feed, demod, slicer)
    sink = Sink(top, slicer)
    top.start()
    for sent in (1, 2):
        bursts.insert_tail(gr.message())
        wait_until(lambda sent=sent: len(sink.data) == sent)
    top.stop()
    top.wait()


@pytest.mark.parametrize(("limit", "least", "most"), [(None, 100_000, 2**20), (64, 20, 8192)])
def test_batches_are_large_unless_the_output_buffer_is_limited(limit, least, most):
    sizes = []

    class Recording(coexist.ofdm_demod):
        def general_work(self, inputs, outputs):
            sizes.append(len(inputs[0]))
            return super().general_work(inputs, outputs)

    top, demod = gr.top_block(), Recording(16, 4)
    if limit:
        demod.set_max_output_buffer(limit)
    top.connect(blocks.null_source(gr.sizeof_gr_complex), demod)
    Sink(top, demod, count=40_000)
    top.run()
    assert least <= max(sizes) <= most


def test_a_slow_block_takes_small_batches():
    sizes = []

    class Slow(coexist.qpsk_slicer):
        def process(self, inputs, outputs):
            sizes.append(len(inputs[0]))
            time.sleep(0.005 * sizes[-1])

    top = endless(gr.top_block(), Slow(16))
    top.start()
    wait_until(lambda: len(sizes) > 3)
    top.stop()
    top.wait()
    assert max(sizes[1:]) <= 20
