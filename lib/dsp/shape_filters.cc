// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/shape_filters.h"

#include "dsp/fft.h"

#include <cmath>

namespace gr::coexist::shape_filters {
namespace {

// In cycles a sample. Whole-sample PRIs cannot tell a frequency from its alias, so keep it narrow.
constexpr double passband = 0.53;
constexpr double stopband = 0.62;
constexpr Index frame = 64;
// Cells under this many noise variances are dropped.
constexpr float shrink_threshold = 2.5F;

/// Rises from 0 to 1 as `x` does, with no corners.
float smooth_step(double x) {
    if (x <= 0 || x >= 1) {
        return x <= 0 ? 0.0F : 1.0F;
    }
    return static_cast<float>(square(std::sin(two_pi / 4 * x)));
}

Complex spectrum_at(const ComplexArray& spectrum, double frequency) {
    const Index n = spectrum.size();
    const Index lowest = -(n / 2);
    const Index highest = n - 1 + lowest;
    const double at = std::clamp<double>(frequency * n, lowest, highest);
    const auto below = static_cast<Index>(std::floor(at));
    const auto share = static_cast<float>(at - below);
    return (1 - share) * spectrum[(below + n) % n] + share * spectrum[(below + 1 + n) % n];
}

} // namespace

ComplexArray synthesise(const Eigen::VectorXcf& code, const ComplexArray& subpulse, Index tail,
                        double edge) {
    const Index length = 2 * (code.size() + 2 * tail);
    const Index size = fast_size(2 * length);
    const Fft fft(size);
    ComplexArray values = ComplexArray::Zero(size);
    ComplexArray spectrum(size);
    for (Index tap = 0; tap < code.size(); ++tap) {
        values[2 * (tail + tap)] = code[tap];
    }
    fft.forward(values, spectrum);
    for (Index k = 0; k < size; ++k) {
        const double frequency = 2.0 * (k < size / 2 ? k : k - size) / size;
        const float gain = smooth_step(0.5 + (0.5 - std::abs(frequency)) / (2 * edge + 1e-9));
        spectrum[k] *= spectrum_at(subpulse, frequency) * (2 * gain / size);
    }
    fft.backward(spectrum, values);
    for (Index i = 0; i < length; ++i) {
        values[i] *= smooth_step(static_cast<double>(std::min(i, length - 1 - i)) / tail);
    }
    return values.head(length);
}

ComplexArray band_limit(const ComplexArray& values) {
    const Index size = fast_size(values.size() + frame);
    const Fft fft(size);
    ComplexArray padded = ComplexArray::Zero(size);
    ComplexArray spectrum(size);
    padded.head(values.size()) = values;
    fft.forward(padded, spectrum);
    for (Index k = 0; k < size; ++k) {
        const double frequency = 2.0 * std::min(k, size - k) / size;
        spectrum[k] *= smooth_step((stopband - frequency) / (stopband - passband)) / size;
    }
    fft.backward(spectrum, padded);
    return padded.head(values.size());
}

ComplexArray shrink(const ComplexArray& values, const RealArray& precision) {
    constexpr Index hop = frame / 2;
    // Its squares overlap to one.
    static const RealArray window =
        (RealArray::LinSpaced(frame, 0.5, frame - 0.5) * static_cast<float>(two_pi / 2 / frame))
            .sin();
    const Fft fft(frame);
    ComplexArray cell(frame);
    ComplexArray spectrum(frame);
    ComplexArray kept = ComplexArray::Zero(values.size());
    for (Index start = -hop; start < values.size(); start += hop) {
        const Span span = Span{start, start + frame}.within({0, values.size()});
        const auto taper = window.segment(span.begin - start, span.size());
        cell.setZero();
        cell.segment(span.begin - start, span.size()) =
            values.segment(span.begin, span.size()) * taper;
        fft.forward(cell, spectrum);
        const float variance = precision.segment(span.begin / 2, span.size() / 2).inverse().mean();
        const float threshold = shrink_threshold * frame * variance;
        spectrum *= (1 - (threshold / spectrum.abs2().max(threshold)).square()) / frame;
        fft.backward(spectrum, cell);
        kept.segment(span.begin, span.size()) +=
            cell.segment(span.begin - start, span.size()) * taper;
    }
    return kept;
}

} // namespace gr::coexist::shape_filters
