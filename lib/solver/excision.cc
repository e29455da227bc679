// SPDX-License-Identifier: GPL-3.0-or-later
#include "solver/excision.h"

namespace gr::coexist {
namespace {

// Samples averaged to estimate the local power.
constexpr Index smoothing = 5;

} // namespace

Excision::Excision(Index fft_len)
    : d_size(fft_len), d_fft(fft_len), d_samples(fft_len), d_kept(fft_len) {}

void Excision::observe(const ComplexArray& spectrum) {
    d_fft.backward(spectrum, d_samples);
    d_noise = median_noise(d_samples.abs2());
}

bool Excision::stands_out(double threshold) const {
    return !find_bursts(d_samples.data(), {0, d_size}, d_noise, threshold).empty();
}

float Excision::extract(ComplexArray& spectrum) {
    const RealArray power = d_samples.abs2();
    const RealArray local = local_mean(power, smoothing);
    const RealArray passed = kept_share(local, d_noise.power);
    d_kept = d_samples * ((1 - passed) / d_size);
    d_fft.forward(d_kept, spectrum);
    return (passed < 1).select(1 - passed + 2 * passed * power / (smoothing * local), 0).mean();
}

} // namespace gr::coexist
