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

/// Sums over the carriers, each in its own noise variances.
struct Sums {
    float doubt; // the posterior variance of channel times data
    float error;
};

COEXIST_SIMD Sums decide_qpsk(const Complex* carriers, const Complex* channel, float noise_var,
                              const float* excess, Complex* out, float* errors, Index n) {
    const auto* y = reinterpret_cast<const float*>(carriers);
    const auto* h = reinterpret_cast<const float*>(channel);
    auto* residual = reinterpret_cast<float*>(out);
    float doubt = 0;
    float error = 0;
#pragma omp simd reduction(+ : doubt, error)
    for (Index k = 0; k < n; ++k) {
        const float precision = 1 / (noise_var + excess[k]);
        const float slope = 2 * root_half * precision;
        const float h_re = h[2 * k];
        const float h_im = h[2 * k + 1];
        const float re = soft_sign(slope * (h_re * y[2 * k] + h_im * y[2 * k + 1]));
        const float im = soft_sign(slope * (h_re * y[2 * k + 1] - h_im * y[2 * k]));
        const float left_re = y[2 * k] - root_half * (h_re * re - h_im * im);
        const float left_im = y[2 * k + 1] - root_half * (h_re * im + h_im * re);
        const float variance = (h_re * h_re + h_im * h_im) * ((1 - re * re) + (1 - im * im)) / 2;
        residual[2 * k] = left_re;
        residual[2 * k + 1] = left_im;
        errors[k] = left_re * left_re + left_im * left_im + variance;
        doubt += variance * precision;
        error += errors[k] * precision;
    }
    return {doubt, error};
}

} // namespace

SoftDecisions::SoftDecisions(Index fft_len)
    : d_channel(ComplexArray::Ones(fft_len)), d_residual(fft_len), d_errors(fft_len),
      d_no_excess(RealArray::Zero(fft_len)) {}

void SoftDecisions::set_channel(const ComplexArray& channel) {
    d_channel = channel;
}

void SoftDecisions::decide(const ComplexArray& carriers, float noise_var, const float* excess) {
    const Index n = d_channel.size();
    const Sums sums = decide_qpsk(carriers.data(), d_channel.data(), noise_var,
                                  excess != nullptr ? excess : d_no_excess.data(),
                                  d_residual.data(), d_errors.data(), n);
    d_noise_var = noise_var * sums.error / n;
    d_sensitivity = std::max(1 - sums.doubt / n, least_sensitivity);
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
