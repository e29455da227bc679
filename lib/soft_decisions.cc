// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/coexist/soft_decisions.h>

#include "kernels.h"
#include "simd.h"

#include <cmath>

namespace gr::coexist {
namespace {

constexpr float root_half = 0.70710678F;
// A wrong noise variance can drive the sensitivity to zero, and callers divide by it.
constexpr float least_sensitivity = 0.2F;

[[gnu::always_inline]] inline float soft_sign(float x) {
    const float decay = exp_negative(-2 * std::fabs(x));
    return std::copysign((1 - decay) / (1 + decay), x);
}

/// Writes the residual and returns the summed posterior variance of channel times data.
COEXIST_SIMD float decide_qpsk(const Complex* carriers, const Complex* channel, float noise_var,
                               Complex* out, Index n) {
    const auto* y = reinterpret_cast<const float*>(carriers);
    const auto* h = reinterpret_cast<const float*>(channel);
    auto* residual = reinterpret_cast<float*>(out);
    const float slope = 2 * root_half / noise_var;
    float variance = 0;
#pragma omp simd reduction(+ : variance)
    for (Index k = 0; k < n; ++k) {
        const float h_re = h[2 * k];
        const float h_im = h[2 * k + 1];
        const float re = soft_sign(slope * (h_re * y[2 * k] + h_im * y[2 * k + 1]));
        const float im = soft_sign(slope * (h_re * y[2 * k + 1] - h_im * y[2 * k]));
        residual[2 * k] = y[2 * k] - root_half * (h_re * re - h_im * im);
        residual[2 * k + 1] = y[2 * k + 1] - root_half * (h_re * im + h_im * re);
        variance += (h_re * h_re + h_im * h_im) * ((1 - re * re) + (1 - im * im));
    }
    return std::max(variance / 2, 0.0F);
}

} // namespace

SoftDecisions::SoftDecisions(Index fft_len)
    : d_channel(ComplexArray::Ones(fft_len)), d_residual(fft_len) {}

void SoftDecisions::set_channel(const ComplexArray& channel) {
    d_channel = channel;
}

void SoftDecisions::decide(const ComplexArray& carriers, float noise_var) {
    const Index n = d_channel.size();
    const float doubt =
        decide_qpsk(carriers.data(), d_channel.data(), noise_var, d_residual.data(), n) / n;
    d_noise_var = kernels::energy(d_residual.data(), n) / n + doubt;
    d_sensitivity = std::max(1 - doubt / noise_var, least_sensitivity);
}

double SoftDecisions::log_likelihood(const ComplexArray& carriers, float noise_var) const {
    double total = 0;
    for (Index k = 0; k < carriers.size(); ++k) {
        const Complex matched = std::conj(d_channel[k]) * carriers[k];
        const Complex nearest(std::copysign(root_half, matched.real()),
                              std::copysign(root_half, matched.imag()));
        const float slope = -4 * root_half / noise_var;
        const float others = (1 + exp_negative(slope * std::fabs(matched.real()))) *
                             (1 + exp_negative(slope * std::fabs(matched.imag())));
        total += std::log(others) - std::norm(carriers[k] - d_channel[k] * nearest) / noise_var;
    }
    return total - carriers.size() * std::log(noise_var);
}

} // namespace gr::coexist
