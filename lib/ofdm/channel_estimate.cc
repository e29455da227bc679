// SPDX-License-Identifier: GPL-3.0-or-later
#include "ofdm/channel_estimate.h"

#include <Eigen/Cholesky>

#include <cmath>

namespace gr::coexist {
namespace {

// Neighbours on each side that smoothing uses. More would gain little, at a linear cost.
constexpr Index reach = 8;
constexpr Index width = 2 * reach + 1;
// The noise-to-signal ratio that the Wiener filters are designed for, which bounds their bias.
constexpr double design_noise = 3e-4;
// Samples by which a path may lie outside the prefix, as timing errors make it.
constexpr double delay_margin = 1;
// With a delay spread above this share of the symbol, smoothing removes too little noise.
constexpr double widest_span = 0.6;
// Smoothing is applied in full while it removes at most this many times the expected noise.
constexpr float roughness_margin = 1.5F;
// A memory of 64 symbols, for a channel that moves.
constexpr float retention = 1 - 1.0F / 64;
// A floor on the error variance, relative to the channel's power.
constexpr float least_error_var = 1e-8F;

// Radians per symbol: what Schmidl-Cox leaves on 64 carriers at an SNR of 15 dB.
constexpr double rate_spread = 0.08;
// An oscillator's phase noise and frequency drift per symbol, as standard deviations in radians.
constexpr double phase_wander = 0.01;
constexpr double rate_wander = 0.001;

} // namespace

ChannelEstimate::ChannelEstimate(Index fft_len, Index cp_len)
    : d_size(fft_len), d_centre(0.5 * cp_len / fft_len),
      d_span((cp_len + 2 * delay_margin) / fft_len), d_active(RealArray::Constant(fft_len, -1)) {}

/// Wiener filters for paths spread evenly over the delays, from the active carriers only.
void ChannelEstimate::design() {
    const auto correlation = [&](Index lag) {
        const double angle = two_pi / 2 * d_span * lag;
        return (lag == 0 ? 1 : std::sin(angle) / angle) * std::polar(1.0, -two_pi * d_centre * lag);
    };
    d_filters.resize(d_size, width);
    Eigen::VectorXd used_taps(width);
    Eigen::VectorXd last = Eigen::VectorXd::Constant(width, -1);
    Eigen::MatrixXcd gram(width, width);
    Eigen::VectorXcd filter(width);
    for (Index k = 0; k < d_size; ++k) {
        for (Index i = 0; i < width; ++i) {
            const Index other = k + i - reach;
            used_taps[i] = other >= 0 && other < d_size ? d_active[k] * d_active[other] : 0;
        }
        if (used_taps != last) {
            for (Index i = 0; i < width; ++i) {
                filter[i] = used_taps[i] * correlation(i - reach);
                for (Index j = 0; j < width; ++j) {
                    gram(i, j) = used_taps[i] * used_taps[j] * correlation(i - j);
                }
                gram(i, i) += design_noise;
            }
            filter = gram.llt().solve(filter).conjugate().eval();
            last = used_taps;
        }
        d_filters.row(k) = filter.transpose().cast<Complex>().array();
    }
    d_noise_kept = d_filters.abs2().rowwise().sum();
    d_noise_shown = d_active * (d_noise_kept + 1 - 2 * d_filters.col(reach).real());
}

void ChannelEstimate::restart(const ComplexArray& given, const RealArray& used) {
    const RealArray active = (used > 0 && given.abs2() > 0).cast<float>();
    if ((active != d_active).any()) {
        d_active = active;
        design();
    }
    d_raw = given;
    const float power = given.abs2().mean();
    d_least_weight = 1 / std::max(power, 1e-20F);
    d_smoothing = d_span < widest_span && d_noise_shown.sum() > 1;
    if (!d_smoothing) {
        stop_smoothing();
        return;
    }
    const float removed = smooth();
    d_roughness = std::max(removed / d_noise_shown.sum(), least_error_var / d_least_weight);
    d_weights.setConstant(d_size, 1 / d_roughness);
    blend(removed);
}

void ChannelEstimate::stop_smoothing() {
    d_smoothing = false;
    d_roughness = 0;
    d_weights.setZero(d_size);
    d_error_var.setZero(d_size);
    d_taps = d_raw;
}

/// Filters the raw taps, and returns the energy that this removes.
float ChannelEstimate::smooth() {
    d_taps = d_raw * (1 - d_active);
    for (Index lag = -reach; lag <= reach; ++lag) {
        const Index first = std::max<Index>(-lag, 0);
        const Index count = d_size - std::abs(lag);
        d_taps.segment(first, count) +=
            d_filters.col(lag + reach).segment(first, count) * d_raw.segment(first + lag, count);
    }
    return (d_taps - d_raw).abs2().sum();
}

/// Scales the smoothing back if it removed more than noise accounts for.
void ChannelEstimate::blend(float roughness) {
    const float expected = roughness_margin * (d_noise_shown / d_weights).sum();
    const float share = roughness > expected ? expected / roughness : 1;
    d_taps = d_raw + share * (d_taps - d_raw);
    d_error_var = d_active * (1 - share + share * d_noise_kept) / d_weights;
}

void ChannelEstimate::learn(const ComplexArray& carriers, const ComplexArray& mean,
                            const RealArray& variance, float noise_var) {
    const float precision = std::min(1 / noise_var, d_least_weight / least_error_var);
    if (d_weights[0] == 0) {
        // As from one symbol of unit power.
        d_weights.setConstant(precision);
    }
    const RealArray energy = mean.abs2() + variance;
    d_weights = (retention * d_weights + precision * energy).max(d_least_weight);
    d_raw += (mean.conjugate() * carriers - d_raw * energy) * (d_active * precision / d_weights);
    if (d_smoothing) {
        blend(smooth());
    } else {
        d_taps = d_raw;
        d_error_var = d_active / d_weights;
    }
}

CommonPhase::CommonPhase() : CommonPhase({rate_spread, phase_wander, rate_wander}) {}

void CommonPhase::predict() {
    d_phase = std::remainder(d_phase + d_rate, two_pi);
    d_phase_var =
        std::min(d_phase_var + 2 * d_covariance + d_rate_var + square(d_spread.phase_wander), 1.0);
    d_covariance = std::min(d_covariance + d_rate_var, std::sqrt(d_phase_var * d_rate_var));
    d_rate_var = std::min(d_rate_var + square(d_spread.rate_wander), square(d_spread.rate));
}

void CommonPhase::correct(double by, double variance) {
    const double slope = d_covariance / d_phase_var;
    d_phase += by;
    d_rate += slope * by;
    d_rate_var = std::max(d_rate_var - square(slope) * (d_phase_var - variance), 0.0);
    d_covariance = slope * variance;
    d_phase_var = variance;
}

} // namespace gr::coexist
