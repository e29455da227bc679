// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/fine_table.h"

#include "dsp/kernels.h"

#include <cmath>

namespace gr::coexist {
namespace {

constexpr Index taps = 12;
constexpr Index fractions = 256;
constexpr Index padding = 5;
// Keeps the interpolation error near -80 dB, up to 0.56 cycles per sample.
constexpr double kaiser_beta = 8.0;

using Taps = Eigen::Array<float, taps, 1>;

double bessel_i0(double x) {
    double sum = 1;
    double term = 1;
    for (int k = 1; k < 32; ++k) {
        term *= square(x / (2 * k));
        sum += term;
    }
    return sum;
}

const std::array<Taps, fractions + 1>& filter_bank() {
    static const auto bank = [] {
        std::array<Taps, fractions + 1> rows;
        for (Index row = 0; row <= fractions; ++row) {
            for (Index tap = 0; tap < taps; ++tap) {
                const double x = tap - (taps / 2.0 - 1) - static_cast<double>(row) / fractions;
                const double sinc = x == 0 ? 1 : std::sin(two_pi / 2 * x) / (two_pi / 2 * x);
                const double window = bessel_i0(kaiser_beta * std::sqrt(1 - square(2 * x / taps)));
                rows[row][tap] = static_cast<float>(sinc * window / bessel_i0(kaiser_beta));
            }
        }
        return rows;
    }();
    return bank;
}

/// The filter for one position, and the padded half-sample index of its first tap.
struct Filter {
    Taps weights;
    Index first;
};

Filter filter_at(double position, bool slope) {
    const double fine = (position + padding) * 2 * fractions;
    const auto step = static_cast<Index>(fine);
    const Taps& below = filter_bank()[step % fractions];
    const Taps change = filter_bank()[step % fractions + 1] - below;
    const Index first = step / fractions - (taps / 2 - 1);
    if (slope) {
        return {change * (2 * fractions), first};
    }
    return {below + change * static_cast<float>(fine - step), first};
}

} // namespace

FineTable::FineTable(Index length) : d_length(length) {
    d_phases.fill(ComplexArray::Zero(length + 2 * padding));
}

ComplexArray FineTable::values() const {
    ComplexArray values(2 * d_length);
    for (Index i = 0; i < d_length; ++i) {
        values[2 * i] = d_phases[0][i + padding];
        values[2 * i + 1] = d_phases[1][i + padding];
    }
    return values;
}

void FineTable::assign(const ComplexArray& values) {
    for (Index i = 0; i < d_length; ++i) {
        d_phases[0][i + padding] = values[2 * i];
        d_phases[1][i + padding] = values[2 * i + 1];
    }
}

void FineTable::filter(double position, bool slope, Complex* out, Index n) const {
    const auto [weights, first] = filter_at(position, slope);
    kernels::filter_pair(weights.data(), from(first), from(first + 1), out, n);
}

void FineTable::read(double position, Complex* out, Index n) const {
    filter(position, false, out, n);
}

void FineTable::add(double position, Complex scale, Complex* out, Index n) const {
    const auto [weights, first] = filter_at(position, false);
    kernels::add_filtered_pair(weights.data(), from(first), from(first + 1), scale, out, n);
}

void FineTable::read_slope(double position, Complex* out, Index n) const {
    filter(position, true, out, n);
}

void FineTable::spread(double position, const Complex* in, Index n) {
    const auto [weights, first] = filter_at(position, false);
    constexpr Index lag = taps / 2 - 1;
    ComplexArray padded(n + 2 * lag);
    padded << ComplexArray::Zero(lag), Eigen::Map<const ComplexArray>(in, n),
        ComplexArray::Zero(lag);
    for (Index tap = 0; tap < 2; ++tap) {
        const Index at = first + tap;
        kernels::add_filtered(&weights[tap], &padded[lag], &d_phases[at % 2][at / 2], n + lag);
    }
}

} // namespace gr::coexist
