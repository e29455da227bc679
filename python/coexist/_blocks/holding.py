# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks that hold samples back, and release them when the input ends."""

import threading
import time
from collections.abc import Sequence
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from .. import _checks
from . import thread_state
from .backlog import Backlog, TagQueue
from .base import BatchedBlock
from .buffers import Buffers
from .message_ports import pass_out

# Seconds that a block waits for input before it lets the scheduler see a stop or a timeout.
_LONGEST_WAIT = 0.05
# Seconds. Stock receivers deliver a burst without waiting for later samples, so ours soon must.
FLUSH_TIMEOUT = 0.5


class _InputWatch(gr.basic_block):
    """Reads the same buffers as another block, to tell it when there is more, or no more."""

    def __init__(self, inputs: int) -> None:
        super().__init__("input_watch", [np.complex64] * inputs, None)
        self.changed = threading.Event()
        self.ended = False

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1] * ninputs

    def general_work(self, input_items: Buffers, output_items: Buffers) -> int:
        self.consume_each(min(map(len, input_items)))
        self.changed.set()
        return 0

    def start(self) -> bool:
        thread_state.keep()
        return True

    def stop(self) -> bool:
        self.ended = True
        self.changed.set()
        thread_state.let_go()
        return True


class HoldingBlock(BatchedBlock):
    """A block of complex samples whose output lags its input by up to `latency`.

    GNU Radio ends a block that asks for input once the input is exhausted, too late for it to
    write. So while this one holds samples it asks for none, and a second block watches the input
    for it. What a flowgraph connects is a hierarchy of the two.

    Subclasses implement `take`, `release` and `holding`, and if it `gives_samples`, `give` and
    `ready`. One that sends only messages has an idle output inside, since a sink is never called
    without input.
    """

    def __init__(
        self,
        latency: int,
        message_ports: Sequence[Any],
        *,
        gives_samples: bool = True,
        inputs: int = 1,
    ) -> None:
        self._latency = latency
        self._watch = _InputWatch(inputs)
        super().__init__([np.complex64] * inputs, [np.complex64])
        self.set_tag_propagation_policy(gr.TPP_DONT)
        signature = gr.io_signature(inputs, inputs, gr.sizeof_gr_complex)
        outputs = (
            gr.io_signature(1, 1, gr.sizeof_gr_complex)
            if gives_samples
            else gr.io_signature(0, 0, 0)
        )
        self._shell = gr.hier_block2(type(self).__name__, signature, outputs)
        end = self._shell if gives_samples else blocks.null_sink(gr.sizeof_gr_complex)
        self._shell.connect(self.gateway, end)
        for index in range(inputs):
            self._shell.connect((self._shell, index), (self.gateway, index))
            self._shell.connect((self._shell, index), (self._watch, index))
        for port in message_ports:
            self.message_port_register_out(port)
            pass_out(self._shell, self.gateway, str(port), anchor=self)
        self._flush_timeout: float | None = None
        self._last_input = time.monotonic()
        self._ended = False

    def set_flush_timeout(self, flush_timeout: float | None) -> None:
        """Release what is held after this many seconds without input; with None, never."""
        if flush_timeout is not None:
            flush_timeout = _checks.positive("flush_timeout", flush_timeout)
        self._flush_timeout = flush_timeout

    def to_basic_block(self) -> Any:
        """Called by ``connect``."""
        super().to_basic_block()
        return self._shell.to_basic_block()

    def start(self) -> bool:
        """Called by the scheduler before any block works."""
        self._watch.set_output_multiple(1)
        self._last_input = time.monotonic()
        self._ended = self._watch.ended = False
        return super().start()

    def _ask_for_buffers(self) -> None:
        super()._ask_for_buffers()
        # A branch that goes round this block and rejoins it waits in the buffer upstream.
        self._watch.set_output_multiple(max(self._batch, self._latency))

    def _idle(self) -> bool:
        timeout = self._flush_timeout
        return timeout is not None and time.monotonic() - self._last_input > timeout

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        """Ask for no input while there are samples that must yet go out."""
        return [0 if self.holding() else 1] * ninputs

    def general_work(self, input_items: Buffers, output_items: Buffers) -> int:
        """Take a batch once all that was ready has gone out."""
        count = min(self._batch_limit(), *map(len, input_items))
        if not self.ready():
            if count:
                self._pace.run(count, self.take, *(each[:count] for each in input_items))
                self.consume_each(count)
                self._last_input = time.monotonic()
            elif self._ended or self._idle():
                self.release()
            elif not self._watch.ended:
                self._watch.changed.wait(_LONGEST_WAIT)
        self._watch.changed.clear()
        # For the next call: this one's input was counted before the end was seen, and may be short.
        self._ended = self._watch.ended
        return self.give(output_items[0])

    def take(self, *received: Any, **_: Any) -> None:
        """Accept all these samples, an array for each input. Each subclass names its own."""
        raise NotImplementedError

    def release(self) -> None:
        """Make all that is held ready."""
        raise NotImplementedError

    def give(self, output: Any) -> int:
        """Write samples that are ready, with their tags, and return how many."""
        return 0

    def _write(self, samples: Backlog, tags: TagQueue, output: Any) -> int:
        """What `give` does in a block that keeps these queues."""
        start, count = samples.start, min(self.ready(), len(output))
        samples.read(start, output[:count])
        samples.drop(start + count)
        shift = self.nitems_written(0) - start
        for place, *tag in tags.before(start + count):
            self.add_item_tag(0, place + shift, *tag)
        return count

    def ready(self) -> int:
        """Samples that could go out now."""
        return 0

    def holding(self) -> bool:
        """Whether any sample has come in and not gone out."""
        raise NotImplementedError
