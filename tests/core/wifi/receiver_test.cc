// SPDX-License-Identifier: GPL-3.0-or-later
// The receiver behind a scripted canceller, which does to the samples what a test wants.
#include "dsp/fft.h"
#include "wifi/interleaver.h"

#include "frames.h"

namespace gr::coexist::wifi {
namespace {

constexpr Index frame_count = 24;
constexpr Index frame_bytes = 120;
constexpr Index frame_pitch = 3000;
constexpr Index qpsk_half_rate = 2;
constexpr float noise_size = 0.03F;

Index start_of(Index frame) {
    return 700 + frame * frame_pitch;
}

/// Gives out `cleaned` whatever comes in, and reports the `pulses`.
class Scripted final : public PulseCanceller {
public:
    Scripted(ComplexArray cleaned, std::vector<Span> pulses, std::vector<Index>& taught)
        : d_cleaned(std::move(cleaned)), d_pulses(std::move(pulses)), d_taught(taught) {}

    void process(const Complex* /*samples*/, Index n, Cleaned& out) override {
        d_taken += n;
        give(std::max<Index>(held() - latency, 0), out);
    }
    void flush(Cleaned& out) override { give(held(), out); }
    void teach(Span window, const Complex* /*samples*/, const float* /*known*/,
               double /*noise_var*/) override {
        d_taught.push_back(window.begin / frame_pitch);
    }
    Index held() const override { return d_taken - d_given; }
    Index clock() const override { return d_given; }

    void forget() override {}
    double work() const override { return 0; }
    void rewind() override {}
    Index settled() const override { return 0; }
    std::string save() override { return {}; }
    void load(const std::string& /*bytes*/) override {}
    Profile profile() const override { return {}; }
    void set_profile(Profile /*profile*/) override {}
    void note_link(double /*power*/) override {}
    void skip(Index /*samples*/) override {}
    void skip_unknown() override {}
    State state() const override { return State::clear; }
    std::vector<EmitterReport> emitters() const override { return {}; }
    double link_power() const override { return 1; }
    double residue() const override { return 0; }

private:
    void give(Index n, Cleaned& out) {
        std::copy_n(d_cleaned.data() + d_given, n, out.samples + out.count);
        std::fill_n(out.model + out.count, n, Complex());
        for (const Span pulse : d_pulses) {
            extend(out.pulses, pulse.within(Span{0, n}.shifted(d_given)));
        }
        out.count += n;
        d_given += n;
    }

    ComplexArray d_cleaned;
    std::vector<Span> d_pulses;
    std::vector<Index>& d_taught;
    Index d_taken = 0;
    Index d_given = 0;
};

/// Adds a field's symbols to the frame that begins at `samples`.
void add_field(Complex* samples, const Field& field, const Bits& bits) {
    Fft fft(fft_len);
    SymbolPlan plan = plan_of(field);
    ComplexArray body(fft_len);
    for (Index symbol = 0; symbol < field.symbols; ++symbol) {
        set_symbol(field, symbol, plan);
        const ComplexArray carriers =
            field.training() ? plan.known : Interleaver::of(field).modulate(bits, symbol, plan);
        fft.backward(from_shifted(carriers.data(), fft_len), body);
        const Index prefix = field.pitch > fft_len ? guard : symbol == 0 ? 2 * guard : 0;
        for (Index i = -prefix; i < fft_len; ++i) {
            samples[field.body(symbol) + i] += body[(i + fft_len) % fft_len] / std::sqrt(52.0F);
        }
    }
}

/// Frames of unit power, 30 dB over the noise. Their short training fields are random.
struct Traffic {
    explicit Traffic(bool checksums_hold = true) {
        for (Index frame = 0; frame < frame_count; ++frame) {
            Bytes& bytes = sent.emplace_back();
            add_random_frame(bytes, frame_bytes, draws);
            bytes[0] ^= checksums_hold ? 0 : 1;
            transmit(frame, {false, qpsk_half_rate, frame_bytes}, bytes);
        }
    }

    /// Takes the place of what a frame's slot held.
    void transmit(Index frame, const Header& header, const Bytes& bytes) {
        const Field field = data_field(header);
        Bits bits(7, 1);
        pad(bits, field.symbols * field.symbol_bits());
        for (Index bit = 0; bit < 8 * header.length; ++bit) {
            bits[service_bits + bit] ^= (bytes[bit / 8] >> bit % 8) % 2;
        }
        std::fill_n(&bits[service_bits + 8 * header.length], convolutional::memory, 0);
        auto slot = link.segment(start_of(frame), frame_pitch);
        slot = noise_size * draws.noise(frame_pitch);
        slot.head(training_len) += draws.noise(guard).replicate(10, 1);
        add_field(slot.data(), long_training(), {});
        add_field(slot.data(), signal_field(),
                  signal(header.high_throughput ? 0 : header.rate, header.length));
        if (header.high_throughput) {
            constexpr Index aggregate_flags = 15 << 24;
            add_field(slot.data(), ht_signal_field(),
                      ht_signal(header.rate + 256 * header.length + aggregate_flags));
            add_field(slot.data(), ht_training(), {});
        }
        add_field(slot.data(), field, bits);
        received = cleaned = link;
    }

    /// A pulse that costs the plain receiver the frame, and which the canceller removes.
    void add_pulse(Index frame) {
        pulses.push_back(Span{800, 1100}.shifted(start_of(frame)));
        received.segment(pulses.back().begin, 300) += 10 * draws.noise(300);
    }

    /// In random pieces, with a flush after each if it `pauses`.
    std::vector<Bytes> receive(bool cancel, bool pauses = false) {
        const auto receiver = Receiver::make({cancel, 8, true, 0.01},
                                             std::make_unique<Scripted>(cleaned, pulses, taught));
        std::vector<Frame> frames;
        for (Index at = 0, n = 0; at < received.size(); at += n) {
            n = std::min(1 + draws.below(3000), received.size() - at);
            receiver->process(&received[at], n, frames);
            if (pauses) {
                receiver->flush(false, frames);
            }
        }
        receiver->flush(true, frames);
        counts = receiver->counts();
        std::vector<Bytes> all;
        for (const Frame& frame : frames) {
            all.push_back(frame.bytes);
        }
        return all;
    }

    Index lost() const {
        return counts.bad_checksum + counts.bad_header + counts.unsupported + counts.cut_off;
    }

    Draws draws;
    ComplexArray link = noise_size * draws.noise(start_of(frame_count));
    ComplexArray received;
    ComplexArray cleaned;
    std::vector<Bytes> sent;
    std::vector<Span> pulses;
    std::vector<Index> taught; ///< the frames
    Counts counts;
};

TEST_CASE("a canceller that ruins some frames and saves others costs none") {
    Traffic traffic;
    for (Index frame = 0; frame < frame_count; ++frame) {
        auto samples = traffic.cleaned.segment(start_of(frame), 2400);
        if (frame % 2 == 1) {
            traffic.add_pulse(frame);
        } else if (frame % 8 == 0) {
            samples.head(400) = 0;
        } else if (frame % 8 == 2) {
            samples.segment(320, 80) *= -1;
        } else if (frame % 8 == 4) {
            samples.tail(1500) = traffic.draws.noise(1500);
        } else {
            // Both scanners can read this one, at different starts.
            samples = traffic.link.segment(start_of(frame) + 5, 2400);
        }
    }
    CHECK(traffic.receive(false).size() == frame_count / 2);
    for (const bool pauses : {false, true}) {
        CHECK(traffic.receive(true, pauses) == traffic.sent);
        CHECK(traffic.counts.delivered == frame_count);
        CHECK(traffic.lost() == 0);
    }
}

TEST_CASE("a lost frame counts once, whether or not the canceller hides its preamble") {
    Traffic traffic(false);
    for (Index frame = 0; frame < frame_count; frame += 2) {
        traffic.cleaned.segment(start_of(frame), 2400) = 0;
    }
    for (const bool pauses : {false, true}) {
        CHECK(traffic.receive(true, pauses).empty());
        CHECK(traffic.counts.bad_checksum == frame_count);
        CHECK(traffic.lost() == frame_count);
    }
}

TEST_CASE("only the frames that needed cancelling teach the canceller") {
    Traffic traffic;
    traffic.pulses.push_back(Span{800, 900}.shifted(start_of(3)));
    traffic.cleaned.segment(traffic.pulses.back().begin, 100) *= 0.9F;
    traffic.add_pulse(7);
    CHECK(traffic.receive(true) == traffic.sent);
    CHECK(traffic.taught == std::vector<Index>{7});
}

TEST_CASE("nor does the part of an aggregate that passed as it was received") {
    Traffic traffic;
    Bytes bytes;
    for (int part = 0; part < 2; ++part) {
        add_delimiter(bytes, frame_bytes);
        add_random_frame(bytes, frame_bytes, traffic.draws);
    }
    traffic.transmit(5, {true, 2, static_cast<Index>(bytes.size()), false, true}, bytes);
    traffic.add_pulse(5);
    traffic.pulses.push_back(Span{2300, 2400}.shifted(start_of(5)));
    CHECK(traffic.receive(false).size() == frame_count);
    CHECK(traffic.receive(true).size() == frame_count + 1);
    CHECK(traffic.lost() == 0);
    CHECK(traffic.taught == std::vector<Index>{5});
}

} // namespace
} // namespace gr::coexist::wifi
