// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/arrays.h"

#include <doctest/doctest.h>

#include <random>

namespace gr::coexist {

/// Draws that are the same with every standard library, unlike those of its distributions.
class Draws {
public:
    explicit Draws(unsigned seed = 1) : d_engine(seed) {}

    double uniform() { return (static_cast<double>(d_engine()) + 0.5) / 0x1p32; }
    Index below(Index count) { return static_cast<Index>(d_engine() % count); }
    ComplexD phase() { return std::polar(1.0, two_pi * uniform()); }
    /// Circular Gaussian, of unit variance.
    ComplexD gaussian() {
        const double size = std::sqrt(-std::log(uniform()));
        return size * phase();
    }
    ComplexArray noise(Index n) {
        ComplexArray values(n);
        std::generate_n(values.data(), n, [&] { return Complex(gaussian()); });
        return values;
    }
    Complex qpsk() { return Complex(std::polar(1.0, two_pi / 8 * (2 * (d_engine() % 4) + 1))); }

private:
    std::mt19937 d_engine;
};

/// The largest distance of `values` from `expected(k)`.
template <typename Array, typename Expected>
double worst_error(const Array& values, const Expected& expected) {
    double worst = 0;
    for (Index k = 0; k < static_cast<Index>(values.size()); ++k) {
        const double error = std::abs(ComplexD(values[k]) - ComplexD(expected(k)));
        worst = error <= worst || std::isnan(worst) ? worst : error;
    }
    return worst;
}

/// Cycles per sample of a carrier in FFT order.
inline double frequency(Index k, Index n) {
    return static_cast<double>(k < n - n / 2 ? k : k - n) / static_cast<double>(n);
}

/// A chirp under a Gaussian envelope around time 0, which lies well within the band.
inline ComplexD gaussian_chirp(double time, double width = 6) {
    return std::polar(std::exp(-square(time / width)), 0.3 * time + 0.6 * square(time / width));
}

} // namespace gr::coexist
