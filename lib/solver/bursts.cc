// SPDX-License-Identifier: GPL-3.0-or-later
#include "solver/bursts.h"

#include "dsp/kernels.h"

#include <algorithm>
#include <cmath>

namespace gr::coexist {
namespace {

// Samples averaged to judge the local power.
constexpr Index smoothing = 5;
// Local power under this many noise variances is left alone.
constexpr float keep_threshold = 1.6F;
constexpr float least_noise = 1e-30F;

} // namespace

double surprise(double energy, double width, double noise_samples) {
    if (energy <= width) {
        return 0;
    }
    const double all = noise_samples + width;
    return all * std::log((noise_samples + energy) / all) - width * std::log(energy / width);
}

Bursts::Bursts(Index fft_len, Index longest)
    : d_size(fft_len), d_longest(longest), d_fft(fft_len), d_samples(fft_len), d_kept(fft_len),
      d_power(fft_len), d_running(2 * fft_len + 1) {}

void Bursts::observe(const ComplexArray& spectrum) {
    d_fft.backward(spectrum, d_samples);
    observe_samples(d_samples);
}

void Bursts::observe_samples(const ComplexArray& samples) {
    kernels::power(samples.data(), d_power.data(), d_size);
    for (Index k = 0; k < d_size; ++k) {
        d_running[k + 1] = d_running[k] + d_power[k];
    }
    for (Index k = 1; k <= d_size; ++k) {
        d_running[d_size + k] = d_running[d_size] + d_running[k];
    }
    d_sorted = d_power;
    float* middle = d_sorted.data() + d_size / 2;
    std::nth_element(d_sorted.data(), middle, d_sorted.data() + d_size);
    d_noise = std::max(*middle / std::log(2.0F), least_noise);
}

float Bursts::window(Index first, Index width) const {
    return static_cast<float>(d_running[first + width] - d_running[first]);
}

std::pair<Span, double> Bursts::strongest() const {
    std::pair<Span, double> strongest;
    for (Index width = d_longest; width > 0; width /= 2) {
        Index peak = 0;
        float energy = 0;
        for (Index first = 0; first < d_size; ++first) {
            if (window(first, width) > energy) {
                energy = window(first, width);
                peak = first;
            }
        }
        // A median is worth about half of its samples.
        const double value = surprise(energy / d_noise, width, 0.5 * d_size);
        if (value > strongest.second) {
            strongest = {{peak, peak + width}, value};
        }
    }
    return strongest;
}

float Bursts::extract(ComplexArray& spectrum) {
    const float threshold = keep_threshold * smoothing * d_noise;
    float divergence = 0;
    for (Index k = 0; k < d_size; ++k) {
        const Index first = k - smoothing / 2;
        const float local = window(first < 0 ? first + d_size : first, smoothing);
        float gain = 0;
        if (local > threshold) {
            const float ratio = threshold / local;
            gain = 1 - ratio * ratio;
            divergence += gain + 2 * ratio * ratio * d_power[k] / local;
        }
        d_kept[k] = d_samples[k] * (gain / d_size);
    }
    d_fft.forward(d_kept, spectrum);
    return divergence / d_size;
}

} // namespace gr::coexist
