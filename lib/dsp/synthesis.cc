// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/synthesis.h"

#include "dsp/fft.h"

#include <cmath>

namespace gr::coexist {
namespace {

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

ComplexArray without_echoes(const ComplexArray& burst, double noise_var) {
    const Index n = burst.size();
    const Fft fft(fast_size(4 * n));
    const Index size = fft.size();
    ComplexArray values = ComplexArray::Zero(size);
    ComplexArray spectrum(size);
    ComplexArray ripple(size);
    values.head(n) = burst;
    fft.forward(values, spectrum);
    ripple = (spectrum.abs2() / static_cast<float>(n * noise_var)).log1p().cast<Complex>() / size;
    fft.backward(ripple, values);
    // The pulse's own spectrum occupies the low quefrencies, so the peaks beyond are echoes.
    values.head(n / 8).setZero();
    values.tail(size - n).setZero();
    values = (values.abs2() > values.abs2().maxCoeff() / 100).select(values, 0);
    fft.forward(values, ripple);
    spectrum *= (-ripple).exp() / size;
    fft.backward(spectrum, values);
    return values.head(n);
}

} // namespace gr::coexist
