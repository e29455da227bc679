// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/coexist/types.h>

#include <tuple>

namespace gr::coexist {

/// Estimates a DC offset. Weighting by inverse power keeps pulses and packets from biasing it.
class DcOffset {
public:
    /// Samples that share a weight: few, so that some blocks fit between the densest pulses.
    static constexpr Index block = 16;

    using State = std::tuple<Complex, ComplexD, double>;

    DcOffset() = default;
    explicit DcOffset(const State& state) { std::tie(d_offset, d_mean, d_precision) = state; }
    State state() const { return {d_offset, d_mean, d_precision}; }

    /// Learns from the whole blocks among samples that still hold the offset.
    void learn(const Complex* samples, Index n);
    /// Learns, and then subtracts the offset.
    void remove(Complex* samples, Index n);

    /// Zero until an offset is detected. It changes seldom, so that clipped values stay equal.
    Complex offset() const { return d_offset; }

private:
    Complex d_offset;
    ComplexD d_mean;
    double d_precision = 0;
};

} // namespace gr::coexist
