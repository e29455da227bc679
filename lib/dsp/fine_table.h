// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/arrays.h"

#include <array>

namespace gr::coexist {

/// A band-limited waveform on a grid of half samples, which a short filter interpolates at any
/// time.
///
/// Twice the sample rate also holds what lies just past the band's edge, as a real filter leaves.
class FineTable {
public:
    /// Samples on each side that a value depends on.
    static constexpr Index reach = 4;

    /// All zero, over `length` samples.
    explicit FineTable(Index length);

    Index length() const { return d_length; }

    /// The 2 * length values in time order.
    ComplexArray values() const;
    void assign(const ComplexArray& values);

    /// out[k] = the waveform at `position + k`, which must lie from 0 to the length.
    void read(double position, Complex* out, Index n) const;
    /// Adds `scale` times that to `out`.
    void add(double position, Complex scale, Complex* out, Index n) const;

    /// As `read`, for its derivative.
    void read_slope(double position, Complex* out, Index n) const;
    /// The adjoint of `read`.
    void spread(double position, const Complex* in, Index n);

    /// Only to be read from an archive.
    FineTable() = default;
    template <typename Archive>
    void members(Archive& archive) {
        archive(d_length, d_phases);
    }

private:
    /// Every other value, from this one of the padded half samples.
    const Complex* from(Index half) const { return &d_phases[half % 2][half / 2]; }
    void filter(double position, bool slope, Complex* out, Index n) const;

    Index d_length;
    std::array<ComplexArray, 2> d_phases; // whole and half samples, padded with zeros
};

} // namespace gr::coexist
