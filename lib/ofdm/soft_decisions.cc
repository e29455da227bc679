// SPDX-License-Identifier: GPL-3.0-or-later
#include "ofdm/soft_decisions.h"

#include "dsp/kernels.h"
#include "dsp/simd.h"

#include <cmath>
#include <utility>

namespace gr::coexist {
namespace {

constexpr float root_half = 0.70710678F;
// A wrong noise variance can drive the sensitivity to zero, and callers divide by it.
constexpr float least_sensitivity = 0.2F;
// Unused carriers absorb nothing, and lie together at the band's edge, which a code can fit on its
// own. Dividing them by the sensitivity may magnify them only this much, or the fit would swing.
constexpr float most_emphasis = 1.5F;
// A step of the common phase that explains fewer noise variances is not worth deciding again.
constexpr float negligible_turn = 2;
// Radians. Further than this, the decisions that a step rests on no longer hold.
constexpr float longest_turn = 0.3F;

COEXIST_INLINE float soft_sign(float x) {
    const float decay = exp_negative(-2 * std::fabs(x));
    return std::copysign((1 - decay) / (1 + decay), x);
}

Complex nearest_qpsk(Complex matched) {
    return {std::copysign(root_half, matched.real()), std::copysign(root_half, matched.imag())};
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
      d_no_excess(RealArray::Zero(fft_len)), d_channel_noise(d_no_excess) {}

void SoftDecisions::set_channel(const ComplexArray& channel) {
    d_plain = true;
    d_channel = channel;
    d_channel_noise.setZero();
    d_phase = d_phase_prior = d_phase_var = 0;
}

void SoftDecisions::set_symbol(const SymbolPlan& plan, const ComplexArray& channel,
                               const RealArray& doubt, double phase_var) {
    d_plain = false;
    d_plan = plan;
    d_channel = channel;
    d_gains = channel.abs2();
    const float point_power = plan.points.abs2().mean();
    d_data_power = point_power * plan.is_data * d_gains;
    const auto power = point_power * plan.is_data + plan.known.abs2();
    d_channel_noise = doubt * power;
    d_used = (power * d_gains > 0).cast<float>();
    d_phase = 0;
    d_phase_prior = d_phase_var = static_cast<float>(phase_var);
}

void SoftDecisions::set_phase(float phase) {
    if (phase != d_phase) {
        d_channel *= std::polar(1.0F, phase - d_phase);
        d_phase = phase;
    }
}

void SoftDecisions::weigh(const ComplexArray& carriers, float noise_var, const float* excess) {
    d_precision = (noise_var + RealArray::Map(excess, carriers.size()) + d_channel_noise +
                   d_phase_var * d_data_power)
                      .inverse();
    d_posteriors.update(d_plan, carriers, d_channel, d_precision);
    d_expected = d_channel * d_posteriors.mean();
    d_residual = carriers - d_expected;
    d_sureness = 1 - d_gains * d_posteriors.variance() * d_precision;
}

/// A Newton step on the common phase. Returns whether it was large enough to matter.
bool SoftDecisions::fit_phase() {
    const float slope = 2 * (d_precision * (d_expected.conjugate() * d_residual).imag()).sum();
    const float curvature =
        2 * (d_precision * d_expected.abs2() * d_sureness.max(0.0F).square()).sum();
    const float step = (slope - d_phase / d_phase_prior) / (curvature + 1 / d_phase_prior);
    if (!std::isfinite(step + curvature)) {
        return false;
    }
    const float before = std::exchange(d_phase_var, 1 / (curvature + 1 / d_phase_prior));
    set_phase(d_phase + std::clamp(step, -longest_turn, longest_turn));
    return (square(step) + before - d_phase_var) * curvature / 2 > negligible_turn;
}

void SoftDecisions::decide(const ComplexArray& carriers, float noise_var, const float* excess) {
    const Index n = d_channel.size();
    excess = excess != nullptr ? excess : d_no_excess.data();
    if (!d_plain) {
        weigh(carriers, noise_var, excess);
        if (d_phase_prior > 0 && fit_phase()) {
            weigh(carriers, noise_var, excess);
            fit_phase();
        }
        const auto weights = noise_var * d_precision;
        d_errors = d_residual.abs2() + d_gains * d_posteriors.variance();
        d_noise_var = (weights.square() * d_errors).sum() / weights.sum();
        d_errors = (d_errors - d_channel_noise).max(0.0F);
        const float sensitivity =
            (d_used * weights * d_sureness).sum() / std::max(d_used.sum(), 1.0F);
        d_sensitivity = std::max(sensitivity, least_sensitivity);
        d_residual *= weights * d_used.max(std::min(most_emphasis * d_sensitivity, 1.0F));
        return;
    }
    const Sums sums = decide_qpsk(carriers.data(), d_channel.data(), noise_var, excess,
                                  d_residual.data(), d_errors.data(), n);
    d_noise_var = noise_var * sums.error / n;
    d_sensitivity = std::max(1 - sums.doubt / n, least_sensitivity);
}

ComplexArray SoftDecisions::decisions(const ComplexArray& carriers) const {
    if (!d_plain) {
        return d_posteriors.decisions(d_plan);
    }
    return (d_channel.conjugate() * carriers).unaryExpr(&nearest_qpsk);
}

double SoftDecisions::log_likelihood(const ComplexArray& carriers, float noise_var) {
    if (!d_plain) {
        d_precision = (noise_var + d_channel_noise).inverse();
        d_posteriors.update(d_plan, carriers, d_channel, d_precision);
        return d_posteriors.log_likelihood(d_precision);
    }
    double total = 0;
    for (Index k = 0; k < carriers.size(); ++k) {
        const Complex matched = std::conj(d_channel[k]) * carriers[k];
        const Complex nearest = nearest_qpsk(matched);
        const float slope = -4 * root_half / noise_var;
        const float others = (1 + exp_negative(slope * std::fabs(matched.real()))) *
                             (1 + exp_negative(slope * std::fabs(matched.imag())));
        total += std::log(others) - std::norm(carriers[k] - d_channel[k] * nearest) / noise_var;
    }
    return total - carriers.size() * std::log(noise_var);
}

} // namespace gr::coexist
