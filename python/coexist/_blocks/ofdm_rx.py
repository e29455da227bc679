# SPDX-License-Identifier: GPL-3.0-or-later
"""The packets of ``digital.ofdm_tx``, received under a radar."""

import inspect
import itertools
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import pmt
from gnuradio import blocks, digital, fft, gr
from numpy.typing import ArrayLike

from .. import _checks
from .._model.arrays import ComplexArray
from .._model.layout import CarrierSets, PilotSets, make_layout
from .._packets.attempts import Attempt, Tag
from .._packets.frame_format import HEADER_SYMBOLS, FrameFormat, steady_data_carriers, sync_words
from .._packets.header import LENGTH_BITS, HeaderFormat
from .._packets.tally import PacketCounts
from .._tracking.profile import ProfileSource, RadarProfile, profile_from
from .._tracking.report import Snapshot
from .._tracking.sample_cleaner import SampleCleaner
from .._tracking.stamps import NO_GAP
from .._tracking.tracker import USUAL_CODE_LEN
from .backlog import TagQueue
from .frame_sync import OFFSETS, TRIGGERS, FrameSync
from .holding import FLUSH_TIMEOUT
from .message_ports import pass_out
from .packet_merger import PacketMerger
from .payload_gate import PayloadGate
from .payload_retry import PayloadRetry
from .payload_stage import Payloads
from .profiles import ProfileTarget
from .pulse_canceller import pulse_canceller
from .radar_canceller import radar_canceller
from .reporting import RadarGetters
from .spur_remover import SPUR_KEY, SpurRemover
from .stage import CHAIN, WAKE

_STOCK = inspect.signature(digital.ofdm_rx).parameters
CONSTELLATIONS = {
    1: digital.constellation_bpsk,
    2: digital.constellation_qpsk,
    3: digital.constellation_8psk,
}
# The mask, the seed and the length of the stock transmitter's scramblers.
SCRAMBLER, HEADER_SCRAMBLER = (0x8A, 0x7F, 7), (0x8A, 0x6F, 7)
# The forgetting factor of the equalisers' channel estimates. The stock 0.1 nearly doubles the
# noise; much more than this would lag behind an oscillator's phase.
HEADER_MEMORY, PAYLOAD_MEMORY = 0.5, 0.3


def _make_room(items: int, *chain: Any) -> None:
    """A tagged stream block needs a whole frame at once, and is offered half of a buffer."""
    for block in chain:
        # Without the port, this would log a line on standard output.
        block.set_min_output_buffer(0, 2 * items + 2)


class _InStepCanceller(pulse_canceller):
    """Stays aligned with the bypass branch, whose samples are lost when buffers are replaced."""

    def start(self) -> bool:
        if self.holding():
            self._clean(NO_GAP)
            self._canceller.skip(None)
            self._cleaned.drop(self._cleaned.end)
            self._tags = TagQueue()
        return super().start()

    def _outdated(self, tags: Sequence[Any], first: int) -> list[int]:
        """Until it was detected, a spur was measured as a strong narrowband link."""
        return [tag.offset - first for tag in tags if pmt.eq(tag.key, SPUR_KEY)]


class _WatchedMerger(PacketMerger):
    """Shows each attempt to `watch` once its fate is known."""

    watch: Callable[[Attempt], None] | None = None

    def do(self, job: Payloads, replies: bytes, tags: list[Tag]) -> None:
        super().do(job, replies, tags)
        for attempt in job.attempts if self.watch else ():
            self.watch(attempt)  # type: ignore[misc]


class ofdm_rx(RadarGetters, gr.hier_block2):
    """Samples to packet bytes, with the arguments, output and tags of ``digital.ofdm_rx``.

    Each packet also has the tags ``snr`` and ``csi``. Port ``radar`` and the getters are those of
    the `pulse_canceller` inside. Each frame is first decoded as it was received, so cancelling
    can only add packets.

    Args:
        fft_len: Carriers: an even number from 16 to 8192.
        cp_len: Samples of cyclic prefix, from 0 to `fft_len`.
        frame_length_tag_key: The tag that counts a frame's symbols inside the receiver.
        packet_length_tag_key: The tag that counts a packet's bytes.
        packet_num_tag_key: The tag that holds the header's packet number.
        occupied_carriers: The data carriers of each symbol in a cycle, counted from DC.
        pilot_carriers: The pilot carriers, likewise.
        pilot_symbols: What the pilots hold.
        bps_header: Bits on a carrier of the header: 1, 2 or 3.
        bps_payload: The same for the payload.
        sync_word1: `fft_len` values with every other one zero, or None for the stock word.
        sync_word2: `fft_len` values, None for the stock word, or empty if none is sent.
        debug_log: Write the stock receiver's ``.dat`` files into the working folder.
        scramble_bits: Whether the transmitter scrambles.
        cancel: Whether to take radars out. Without, it is a plain receiver to compare with.
        samp_rate: Samples per second, for reports in seconds and hertz; or None.
        flush_timeout: Seconds without input after which the packets held back go out; or None.
        profile: A `RadarProfile` or its file, whose radars are cancelled from their first pulse.
        save_profile: A file for what was learnt, which is written as the flowgraph ends.
    """

    def __init__(
        self,
        fft_len: int = 64,
        cp_len: int = 16,
        frame_length_tag_key: str = "frame_length",
        packet_length_tag_key: str = "packet_length",
        packet_num_tag_key: str = "packet_num",
        occupied_carriers: CarrierSets = _STOCK["occupied_carriers"].default,
        pilot_carriers: CarrierSets = _STOCK["pilot_carriers"].default,
        pilot_symbols: PilotSets = _STOCK["pilot_symbols"].default,
        bps_header: int = 1,
        bps_payload: int = 1,
        sync_word1: ArrayLike | None = None,
        sync_word2: ArrayLike | None = None,
        debug_log: bool = False,
        scramble_bits: bool = False,
        *,
        cancel: bool = True,
        samp_rate: float | None = None,
        flush_timeout: float | None = FLUSH_TIMEOUT,
        profile: ProfileSource = None,
        save_profile: ProfileTarget = None,
    ) -> None:
        self.fft_len = _checks.fft_len(fft_len)
        if self.fft_len % 2:
            raise ValueError(f"fft_len must be even, for sync_word1's two halves, not {fft_len}")
        self.cp_len = _checks.integer("cp_len", cp_len, 0, self.fft_len)
        keys = frame_length_tag_key, packet_length_tag_key, packet_num_tag_key
        if not all(key and isinstance(key, str) for key in keys) or len(set(keys)) < len(keys):
            raise ValueError(
                "frame_length_tag_key, packet_length_tag_key and packet_num_tag_key must be "
                f"three different names, not {keys}"
            )
        self.frame_length_tag_key, self.packet_length_tag_key, self.packet_num_tag_key = keys
        self.bps_header = _checks.integer("bps_header", bps_header, 1, len(CONSTELLATIONS))
        self.bps_payload = _checks.integer("bps_payload", bps_payload, 1, len(CONSTELLATIONS))
        self.occupied_carriers = occupied_carriers
        self._carriers = occupied_carriers, pilot_carriers, pilot_symbols
        layout = make_layout(self.fft_len, None, *self._carriers)
        if (
            not all(map(len, occupied_carriers or [()]))
            or len(layout.data[0]) * bps_header < LENGTH_BITS
        ):
            raise ValueError(
                "occupied_carriers must hold carriers for each symbol, and for a header's length"
            )
        words = sync_words(layout, sync_word1, sync_word2)
        self.sync_word1 = words[0].tolist()
        self.sync_word2 = words[1:].ravel().tolist()
        self._scrambled = _checks.flag("scramble_bits", scramble_bits)
        self._debug_log = _checks.flag("debug_log", debug_log)
        super().__init__(
            "ofdm_rx",
            gr.io_signature(1, 1, gr.sizeof_gr_complex),
            gr.io_signature(1, 1, gr.sizeof_char),
        )
        self._spurs = SpurRemover(layout)
        self._pulses: _InStepCanceller | None = None
        if _checks.flag("cancel", cancel):
            self._pulses = _InStepCanceller(
                tag_changes=False, fft_len=self.fft_len, save_profile=save_profile
            )
            pass_out(self, self._pulses, "radar", anchor=self._pulses)
        else:
            self.message_port_register_hier_out("radar")
        self.set_samp_rate(samp_rate)
        self.set_flush_timeout(flush_timeout)
        self.set_profile(profile)
        sizes = (abs(CONSTELLATIONS[bps]().points()[0]) for bps in (bps_header, bps_payload))
        reference = words[1] if self.sync_word2 else sync_words(layout, words[0], None)[1]
        frame = FrameFormat(self.cp_len, words, reference, steady_data_carriers(layout), *sizes)
        header, dropped = self._header_format(), (*keys, str(SPUR_KEY))
        self._sync = FrameSync(
            frame, header.points, dropped, cancel=bool(cancel), debug=self._debug_log
        )
        self._gate = PayloadGate(self._sync, header, keys)
        self._retry: tuple[PayloadRetry, radar_canceller] | None = None
        last = self._gate.handoff
        if self._pulses is not None:
            self._retry = PayloadRetry(last, self._sync.reader, keys), self._symbol_canceller()
            last = self._retry[0].handoff
        self._merger = _WatchedMerger(last, self._sync.reader, packet_length_tag_key)
        self._edges: list[tuple[Any, Any]] = []
        self._logs: dict[str, Any] = {}
        self._connect_sync()
        self._edges.clear()
        self._gate.renew_chains = partial(self._connect_decoders, reference, header.longest.symbols)
        self._gate.renew_chains()

    @property
    def _latest(self) -> Snapshot:  # type: ignore[override]
        return self._no_radar if self._pulses is None else self._pulses._latest

    def counts(self) -> PacketCounts:
        """What became of the preambles, as of the latest batch."""
        return self._merger.tally.counts

    def set_samp_rate(self, samp_rate: float | None) -> None:
        """Set the sample rate, or go back to reports in samples."""
        if self._pulses is None:
            idle = SampleCleaner()
            idle.set_samp_rate(samp_rate)
            self._no_radar = idle.snapshot()
        else:
            self._pulses.set_samp_rate(samp_rate)

    def set_flush_timeout(self, flush_timeout: float | None) -> None:
        """Deliver what is held after this many seconds without input; with None, never."""
        if self._pulses is not None:
            self._pulses.set_flush_timeout(flush_timeout)
        elif flush_timeout is not None:
            _checks.positive("flush_timeout", flush_timeout)

    def set_profile(self, profile: ProfileSource) -> None:
        """Replace the pulses that it recognises at first sight."""
        given = profile_from(profile)
        if self._pulses is not None:
            self._pulses.set_profile(given)

    def profile(self) -> RadarProfile:
        """The pulses that it was given and all that it has learnt; none unless it cancels."""
        return RadarProfile() if self._pulses is None else self._pulses.profile()

    def _symbol_canceller(self) -> radar_canceller:
        occupied_carriers, pilot_carriers, pilot_symbols = self._carriers
        # The header has used the first symbol of each cycle.
        canceller = radar_canceller(
            self.fft_len,
            self.cp_len,
            USUAL_CODE_LEN,
            equalize=False,
            constellation=CONSTELLATIONS[self.bps_payload](),
            occupied_carriers=occupied_carriers,
            pilot_carriers=pilot_carriers,
            pilot_symbols=pilot_symbols,
            length_tag_key=self.frame_length_tag_key,
            symbols_skipped=1,
        )
        # It sees only payloads that failed, some behind a false header, and its channel is ours.
        canceller._warns_of_misfit = False
        return canceller

    def _header_format(self) -> HeaderFormat:
        carriers = [len(symbol) for symbol in self.occupied_carriers]
        register = digital.lfsr(*HEADER_SCRAMBLER)
        mask = [register.next_bit() * self._scrambled for _ in range(carriers[0] * self.bps_header)]
        return HeaderFormat(carriers, self.bps_header, self.bps_payload, mask)

    def _connect_sync(self) -> None:
        self.connect(self, self._spurs)
        if self._pulses is not None:
            self.connect(self._spurs, self._pulses, self._sync)
        self.connect(self._spurs, (self._sync, 0 if self._pulses is None else 1))
        retry = self._retry[:1] if self._retry else ()
        for before, after in itertools.pairwise([self._sync, self._gate, *retry, self._merger]):
            self.connect((before, WAKE), (after, WAKE))
        self.connect(self._merger, self)
        self._log("post-payload-crc", self._merger)
        self._log("freq-offset", self._sync, OFFSETS)
        self._log("sync-detect", self._sync, TRIGGERS)

    def _connect_decoders(self, reference: ComplexArray, longest: int) -> None:
        """Put new stock blocks in the place of any that there are.

        ``start()`` and ``unlock()`` empty the buffers, but a tagged-stream block would still expect
        the packet whose length it had read, and then stop for good. A block that has run also
        loses the room that `_make_room` gave it.
        """
        # Kept, since after a stop() under lock their neighbours' threads may not have ended yet.
        self._retired, self._edges = self._edges, []
        for edge in self._retired:
            self.disconnect(*edge)
        self._connect_header(reference)
        if self._retry is None:
            plain = self._connect_payload(longest, self._gate, self._merger)
        else:
            retry, canceller = self._retry
            plain = self._connect_payload(longest, self._gate, retry)
            self._connect_payload(longest, retry, self._merger, canceller)
        for name, block in plain.items():
            self._log(f"post-payload-{name}", block)

    def _chain(self, *points: Any) -> None:
        self._edges += itertools.pairwise(points)
        self.connect(*points)

    def _connect_header(self, reference: ComplexArray) -> None:
        constellation = CONSTELLATIONS[self.bps_header]()
        estimator = digital.ofdm_chanest_vcvc(self.sync_word1, reference.tolist(), 1)
        feedback = digital.ofdm_equalizer_simpledfe(
            self.fft_len, constellation.base(), *self._carriers, 0, HEADER_MEMORY
        )
        equalizer = digital.ofdm_frame_equalizer_vcvc(
            feedback.base(), self.cp_len, self.frame_length_tag_key, True, 1
        )
        serializer = digital.ofdm_serializer_vcc(
            self.fft_len, self.occupied_carriers, self.frame_length_tag_key
        )
        decoder = digital.constellation_decoder_cb(constellation.base())
        transform = self._fft()
        _make_room(HEADER_SYMBOLS, transform, estimator, equalizer)
        _make_room(self.fft_len, serializer, decoder)
        self._chain((self._sync, CHAIN), transform, estimator, equalizer, serializer, decoder)
        self._chain(decoder, (self._gate, CHAIN))
        self._log("channel-estimate", estimator, 1)
        self._log("post-hdr-chanest", estimator)
        self._log("post-hdr-eq", equalizer)
        self._log("post-hdr-serializer", serializer)

    def _connect_payload(
        self, longest: int, before: Any, after: Any, *canceller: Any
    ) -> dict[str, Any]:
        """Decode the payloads of one stage for the next. Returns the blocks that may be logged."""
        frame_key, packet_key = self.frame_length_tag_key, self.packet_length_tag_key
        constellation = CONSTELLATIONS[self.bps_payload]()
        transform = self._fft()
        occupied = self.occupied_carriers
        feedback = digital.ofdm_equalizer_simpledfe(
            self.fft_len, constellation.base(), *self._carriers, 1, PAYLOAD_MEMORY
        )
        equalizer = digital.ofdm_frame_equalizer_vcvc(feedback.base(), self.cp_len, frame_key)
        serializer = digital.ofdm_serializer_vcc(self.fft_len, occupied, frame_key, packet_key, 1)
        decoder = digital.constellation_decoder_cb(constellation.base())
        # In one step from 3 bits, the spare bits of one packet would shift the next.
        unpacker = blocks.repack_bits_bb(self.bps_payload, 1, packet_key)
        packer = blocks.repack_bits_bb(1, 8, packet_key, True)
        mask, seed, length = SCRAMBLER
        descrambler = digital.additive_scrambler_bb(
            mask, seed if self._scrambled else 0, length, 0, 8, packet_key
        )
        _make_room(longest, transform, *canceller, equalizer)
        points = longest * max(map(len, self.occupied_carriers))
        _make_room(points, serializer, decoder)
        _make_room(points * self.bps_payload, unpacker)
        self._chain((before, CHAIN), transform, *canceller, equalizer, serializer, decoder)
        self._chain(decoder, unpacker, packer, descrambler, (after, CHAIN))
        logged = transform, equalizer, serializer, decoder, packer
        return dict(zip(("fft", "eq", "serializer", "demod", "pack"), logged, strict=True))

    def _fft(self) -> Any:
        return fft.fft_vcc(self.fft_len, True, (), True)

    def _log(self, name: str, block: Any, port: int = 0) -> None:
        if self._debug_log:
            size = block.output_signature().sizeof_stream_item(port)
            if name not in self._logs:
                self._logs[name] = blocks.file_sink(size, f"{name}.dat")
            self._chain((block, port), self._logs[name])
