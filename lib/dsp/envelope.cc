// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/envelope.h"

#include "dsp/fft.h"
#include "dsp/kernels.h"

#include <cmath>

namespace gr::coexist::envelope {
namespace {

// The kurtosis is taken in this many segments, so that a slow taper does not raise it.
constexpr Index segments = 12;
// Caps a segment's kurtosis, so that the edge of another pulse cannot dominate the mean.
constexpr float roughest = 2.6F;
// Limits on the kurtosis. Wi-Fi's preambles are smooth by design, so each third must pass too.
constexpr double smooth_whole = 1.42;
constexpr double smooth_third = 1.6;
constexpr double rough = 1.65;
// Sampling phases tried: a code of one sample per chip has a constant envelope at only one.
constexpr int instants = 4;
// The threshold for a spectral line. On-off keying keeps half of the energy in the carrier.
constexpr double line_share = 0.22;

// The least length and colour of a narrowband link.
constexpr Index shortest_keyed = 256;
constexpr double narrow = 2;
// A chirp times its delayed conjugate is a tone, with this share of the energy despite an echo.
constexpr double tone_share = 0.6;
// Clutter weakens that tone, so it also counts at this many times what noise would put in a bin.
constexpr double chance_tone = 30;
// Clipping needs both this count and this share of values at the extremes, to rule out chance.
constexpr Index least_clipped = 3;
constexpr Index enough_to_clip = 256;
constexpr double clipped_share = 0.05;
// Clipped noise has this share of its samples under this share of its power, or more.
constexpr double dip_share = 0.02;
constexpr float dip = 0.15F;

/// The spectrum at twice the resolution, scaled so that a tone peaks at 1.
ComplexArray line_spectrum(const ComplexArray& samples) {
    const Index n = samples.size();
    ComplexArray padded = ComplexArray::Zero(fast_size(2 * n));
    ComplexArray spectrum(padded.size());
    padded.head(n) =
        samples / (samples.matrix().stableNorm() * std::sqrt(static_cast<float>(n)) + 1e-37F);
    Fft(padded.size()).forward(padded, spectrum);
    return spectrum;
}

Texture at_samples(const Complex* samples, Index n) {
    const Index length = n / segments;
    Eigen::Array3f sums = Eigen::Array3f::Zero();
    Eigen::Array3f counts = sums;
    // The burst's edges fall within the first and last segments.
    for (Index k = 1; k + 1 < segments; ++k) {
        sums[3 * k / segments] += std::min<float>(roughest, kurtosis(samples + k * length, length));
        ++counts[3 * k / segments];
    }
    const float whole = sums.sum() / counts.sum();
    if (whole < smooth_whole && (sums < smooth_third * counts).all()) {
        return Texture::pulse;
    }
    return whole < rough ? Texture::ambiguous : Texture::noise;
}

} // namespace

float kurtosis(const Complex* samples, Index n) {
    const float mean = kernels::energy(samples, n) / n;
    return mean > 0 ? (Eigen::Map<const ComplexArray>(samples, n).abs2() / mean).square().mean()
                    : 1;
}

Texture texture(const Complex* samples, Index n) {
    if (clipped(samples, n)) {
        // Clipping smooths any envelope, but leaves the dips of a link.
        const RealArray power = Eigen::Map<const ComplexArray>(samples + n / 6, n - n / 3).abs2();
        const auto dips = (power < dip * power.mean()).count();
        return dips > dip_share * power.size() ? Texture::noise : Texture::pulse;
    }
    Texture smoothest = at_samples(samples, n);
    if (smoothest == Texture::pulse) {
        return smoothest;
    }
    ComplexArray spectrum = line_spectrum(Eigen::Map<const ComplexArray>(samples, n));
    if (spectrum.abs2().maxCoeff() > line_share) {
        return Texture::pulse;
    }
    const Index size = spectrum.size();
    const Fft fft(size);
    ComplexArray values(size);
    ComplexArray step(size);
    kernels::delay_response(1.0 / instants, step.data(), size);
    for (int instant = 1; instant < instants; ++instant) {
        spectrum *= step;
        fft.backward(spectrum, values);
        smoothest = std::min(smoothest, at_samples(values.data(), n));
    }
    return smoothest;
}

double colour(ComplexD lag_one, double energy) {
    return energy > 0 ? 1 / std::sqrt(std::max(1 - std::abs(lag_one) / energy, 1e-6)) : 1;
}

bool keyed_carrier(const Complex* samples, Index n) {
    if (n < shortest_keyed) {
        return false;
    }
    const double together =
        colour(kernels::dot(samples, samples + 1, n - 1), kernels::energy(samples, n));
    const Eigen::Map<const ComplexArray> burst(samples, n);
    const Index rest = n - n / 4;
    // A kurtosis above the Gaussian's 2 means fading clutter, not a link.
    if (together <= narrow || kurtosis(samples, n) > 2) {
        return false;
    }
    const ComplexArray product =
        burst.tail(rest) * burst.head(rest).conjugate() / burst.abs2().mean();
    // Normalises out the envelope, which lowers the tone whatever the phase modulation.
    const double even = square(product.abs().mean()) / product.abs2().mean();
    return line_spectrum(product).abs2().maxCoeff() <
           even * std::min(tone_share, chance_tone * square(together) / rest);
}

bool clipped(const Complex* samples, Index n) {
    if (n > enough_to_clip) {
        // Tests a part that is near a taper's peak, and ahead of any echo.
        samples += (n - enough_to_clip) / 3;
        n = enough_to_clip;
    }
    const Eigen::Map<const RealArray> parts(reinterpret_cast<const float*>(samples), 2 * n);
    const Index railed = (parts == parts.maxCoeff()).count() + (parts == parts.minCoeff()).count();
    return railed - 2 >= std::max<double>(least_clipped, clipped_share * n);
}

} // namespace gr::coexist::envelope
