// SPDX-License-Identifier: GPL-3.0-or-later
#include "envelope.h"

#include <gnuradio/coexist/fft.h>

#include "kernels.h"

#include <array>
#include <cmath>

namespace gr::coexist::envelope {
namespace {

// The envelope is compared with its mean over each of these, which forgives a taper.
constexpr Index segments = 12;
// Segments under this share of the mean power lie outside the burst.
constexpr double outside = 0.3;
// Kurtosis is 1 for a constant envelope and 2 for noise. Wi-Fi's preambles are smooth by
// design, so each third of the burst must pass too.
constexpr double smooth_whole = 1.42;
constexpr double smooth_third = 1.6;
// A code with one sample a chip has a constant envelope only at the chips' own instants.
constexpr int instants = 4;
// A keyed carrier keeps half of its energy in one line.
constexpr double line_share = 0.2;
// So many samples on the rail, and such a share, are no coincidence.
constexpr Index least_clipped = 3;
constexpr double clipped_share = 0.05;

bool smooth(const Complex* samples, Index n) {
    const Index length = n / segments;
    const double mean = kernels::energy(samples, n) / n;
    std::array<double, 3> fourth{};
    std::array<double, 3> squared{};
    for (Index k = 0; k < segments; ++k) {
        const auto power = Eigen::Map<const ComplexArray>(samples + k * length, length).abs2() /
                           static_cast<float>(mean);
        // The burst's edges fall within the first and last segments.
        if (const double level = power.mean(); level > outside && k > 0 && k + 1 < segments) {
            fourth[3 * k / segments] += power.square().mean();
            squared[3 * k / segments] += square(level);
        }
    }
    double margin = 0;
    for (std::size_t third = 0; third < fourth.size(); ++third) {
        if (fourth[third] > smooth_third * squared[third]) {
            return false;
        }
        margin += smooth_whole * squared[third] - fourth[third];
    }
    return margin > 0;
}

} // namespace

bool noise_like(const Complex* samples, Index n) {
    if (smooth(samples, n)) {
        return false;
    }
    const Index size = fast_size(2 * n);
    const Fft fft(size);
    ComplexArray values = ComplexArray::Zero(size);
    ComplexArray spectrum(size);
    values.head(n) =
        Eigen::Map<const ComplexArray>(samples, n) / std::sqrt(kernels::energy(samples, n));
    fft.forward(values, spectrum);
    if (spectrum.abs2().maxCoeff() > line_share * n) {
        return false;
    }
    ComplexArray step(size);
    kernels::delay_response(1.0 / instants, step.data(), size);
    for (int instant = 1; instant < instants; ++instant) {
        spectrum *= step;
        fft.backward(spectrum, values);
        if (smooth(values.data(), n)) {
            return false;
        }
    }
    return true;
}

bool clipped(const Complex* samples, Index n) {
    const Eigen::Map<const RealArray> parts(reinterpret_cast<const float*>(samples), 2 * n);
    const Index railed = (parts == parts.maxCoeff()).count() + (parts == parts.minCoeff()).count();
    return railed - 2 >= std::max<double>(least_clipped, clipped_share * n);
}

} // namespace gr::coexist::envelope
