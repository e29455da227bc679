// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "ofdm/channel_estimate.h"
#include "ofdm/fit_check.h"

#include <gnuradio/coexist/follower.h>

namespace gr::coexist {

/// A circular shift by `by` places toward higher indices.
template <typename Array>
Array rolled(const Array& values, Index by) {
    const Index n = values.size();
    Array out(n);
    std::rotate_copy(values.data(), values.data() + (n - by % n) % n, values.data() + n,
                     out.data());
    return out;
}

/// The same as `to_shifted` does for carriers.
inline void to_shifted(const RealArray& natural, float* shifted) {
    RealArray::Map(shifted, natural.size()) = rolled(natural, natural.size() / 2);
}

/// The receiver's model of the wanted signal in a frame: each symbol's layout, and the channel.
///
/// For each symbol call `prepare`, decide, and then `check` and `learn` if the decisions are
/// reliable. Arrays are in FFT order.
class Link final : public Grid {
public:
    explicit Link(const Layout& layout);

    /// The channel without the carrier offset. Refining starts again from it.
    void set_channel(const ComplexArray& channel);
    void start_frame(Index length, Index carrier_offset) override;
    void skip(Index symbols) override { d_position += symbols; }
    void set_allocation(const std::uint8_t* bits) override;
    void set_pilots(const Complex* values) override;
    Misfit misfit() const override { return d_check.verdict(); }

    /// The prefix of the symbol that is to be prepared next, and the mean of all.
    Index next_prefix() const;
    Index mean_prefix() const { return d_mean_prefix; }

    /// Sets up `decisions`, the same object each time, for the next symbol.
    /// `noise_var` is zero if unknown.
    void prepare(SoftDecisions& decisions, const ComplexArray& received, float noise_var);
    /// Looks for a misfit, and starts or ends inference.
    void check(const SoftDecisions& decisions, const ComplexArray& received,
               const ComplexArray& cleaned, float noise_var);
    /// Whether inference has begun since the last call. Until then, data may pass for a radar.
    bool began_inferring() { return std::exchange(d_began, false); }
    /// Improves the channel, if it is a rough estimate.
    void learn(const SoftDecisions& decisions, const ComplexArray& cleaned, float noise_var);

    /// Divides by the channel and takes the carrier offset out.
    void equalize(const SoftDecisions& decisions, const ComplexArray& cleaned,
                  ComplexArray& out) const;
    /// The same for each carrier's variance, which is infinite where there is no channel.
    RealArray equalize(const SoftDecisions& decisions, const RealArray& variance) const;

    Index fft_len() const { return d_size; }
    Index carrier_offset() const { return d_offset; }
    bool refines() const { return d_refine; }
    /// The mean power of a point.
    float point_power() const { return d_point_power; }
    /// The mean power of a received carrier.
    float signal_power() const { return d_signal_power; }

    template <typename Archive>
    void members(Archive& archive) {
        archive(d_size, d_layout, d_mean_prefix, d_refine, d_point_power, d_spacing, d_power,
                d_channel, d_equalizer, d_signal_power, d_estimate, d_phase, d_fresh, d_plain,
                d_length, d_offset, d_position, d_plan, d_phasor, d_allocation, d_pilots,
                d_inferring, d_began, d_all_qpsk, d_check);
    }

private:
    Index prefixes_before(Index place) const;
    bool allocated() const { return d_inferring || d_allocation.size() > 0; }
    void plan_symbol();
    void review_inference(const SoftDecisions& decisions, const ComplexArray& received);
    void describe(SoftDecisions& decisions);
    void judge_smoothing(SoftDecisions& decisions, const ComplexArray& received);

    Index d_size;
    Layout d_layout;
    Index d_mean_prefix;
    bool d_refine;
    float d_point_power;
    float d_spacing;   // the least squared distance between points, over their power
    RealArray d_power; // sent on each carrier, over the cycle

    ComplexArray d_channel;
    ComplexArray d_equalizer; // of d_channel
    float d_signal_power = 0;
    ChannelEstimate d_estimate;
    CommonPhase d_phase;
    bool d_fresh = true;  // d_channel is new, or a frame has just started
    bool d_plain = false; // the decisions are set up for plain QPSK

    Index d_length = 0;
    Index d_offset = 0;
    Index d_position = -1;
    SymbolPlan d_plan;
    Complex d_phasor{1}; // the predicted common phase, the carrier offset's included

    Allocation d_allocation; // empty if none is given, as are the pilots
    ComplexArray d_pilots;
    bool d_inferring;
    bool d_began = false;
    Index d_all_qpsk = 0; // symbols in a row that were inferred as QPSK
    FitCheck d_check;
};

} // namespace gr::coexist
