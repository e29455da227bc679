# SPDX-License-Identifier: GPL-3.0-or-later
"""Feeds a flowgraph one symbol at a time, and times each from its last sample to its decisions."""

import os
import time

import numpy as np
from gnuradio import blocks, gr

from chains import Record


def latencies(record: Record, chain: list) -> np.ndarray:
    """Seconds for each symbol. The next goes in only once the last is out, so none is held back.

    Pipes lead in and out, so that no Python block of the measurement's own competes with `chain`.
    """
    (source, feed), (drain, sink) = os.pipe(), os.pipe()
    top = gr.top_block()
    top.connect(
        blocks.file_descriptor_source(gr.sizeof_gr_complex, source),
        *chain,
        blocks.file_descriptor_sink(chain[-1].output_signature().sizeof_stream_item(0), sink),
    )
    top.start()
    times = []
    with os.fdopen(feed, "wb", buffering=0) as samples, os.fdopen(drain, "rb") as decisions:
        for symbol in record.samples.astype(np.complex64).reshape(-1, record.symbol_len):
            start = time.perf_counter()
            samples.write(symbol.tobytes())
            decisions.read(record.fft_len)
            times.append(time.perf_counter() - start)
    top.wait()
    return np.array(times)
