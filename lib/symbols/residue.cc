// SPDX-License-Identifier: GPL-3.0-or-later
#include "symbols/residue.h"

#include "dsp/cholesky.h"

#include <unsupported/Eigen/FFT>

#include <cmath>

namespace gr::coexist {
namespace {

using Powers = Eigen::ArrayXd;
using Values = Eigen::ArrayXcd;

// A weaker pulse does not show where the disturbance lies.
constexpr double faintest_pulse = 0.1;
// Prior scales for the noise in a learnt shape, the jitter of its edges, and the change in clutter
// since the last pulse. The frame loss is insensitive to a factor of three in these.
constexpr double shape_noise = 0.005;
constexpr double edge_jitter = 2;
constexpr double moved_clutter = 2;
// Above this power on a carrier, clutter changes by more than a blind canceller can track.
constexpr double restless_power = 100;
// Decision errors mask underestimated interference, so an undetected pulse's power starts high.
constexpr double unseen_power = 0.2;
// A threshold on a component's match, for a false-alarm rate of 2%. Neighbouring components are
// correlated, so each takes only a share of the excess.
constexpr double outlier_match = 4;
constexpr double outlier_share = 0.3;

/// Pads with zeros to `size`. The precisions span more than single precision would resolve.
Values transform(const Values& values, Index size, bool forward) {
    thread_local Eigen::FFT<double> fft({}, Eigen::FFT<double>::Unscaled);
    Values padded = Values::Zero(size);
    padded.head(values.size()) = values;
    Values out(size);
    forward ? fft.fwd(out.data(), padded.data(), size) : fft.inv(out.data(), padded.data(), size);
    return out;
}

/// The power that each tone would need, to give the samples' spectrum.
Powers periodogram(const ComplexArray& samples) {
    const Index n = samples.size();
    const Powers taper = (Powers::LinSpaced(n, 0.5, n - 0.5) * (two_pi / 2 / n)).sin().square();
    return transform(samples.cast<ComplexD>() * taper, 2 * n, true).abs2() /
           (2 * n * taper.square().sum());
}

Powers smoothed(const RealArray& values) {
    const Index n = values.size();
    Powers padded(n + 2);
    padded << values[0], values.cast<double>(), values[n - 1];
    return (padded.head(n) + 2 * padded.segment(1, n) + padded.tail(n)) / 4;
}

} // namespace

Residue::Residue(const ComplexArray& pulses, const ComplexArray& excess)
    : d_gate(Powers::Ones(pulses.size())),
      d_impulses{smoothed(excess.abs2()) / 2, {}}, d_tones{periodogram(excess) / 2, {}},
      d_mean(ComplexArray::Zero(pulses.size())), d_variance(RealArray::Ones(pulses.size())) {
    const Index n = pulses.size();
    const Powers power = smoothed(pulses.abs2() + excess.abs2());
    if (power.maxCoeff() < faintest_pulse) {
        d_impulses.profiles = {{d_gate, shape_noise, unseen_power}};
        return;
    }
    // The canceller's noise is the link, so its error is about the same under any stronger pulse.
    d_gate = (power / (power + 1)).sqrt();
    const RealArray size = pulses.abs();
    RealArray edges = RealArray::Zero(n);
    edges.segment(1, n - 2) = (size.tail(n - 2) - size.head(n - 2)).square();
    d_impulses.profiles = {{d_gate.square(), shape_noise, shape_noise},
                           {smoothed(edges) / (power.maxCoeff() + 1), edge_jitter, edge_jitter}};
    const Powers spectrum = periodogram(pulses);
    d_tones.profiles = {
        {spectrum / (2 * n * spectrum + restless_power), moved_clutter, moved_clutter}};
}

Powers Residue::Family::powers() const {
    Powers sum = outliers;
    for (const Profile& profile : profiles) {
        sum += profile.scale * profile.shape;
    }
    return sum;
}

/// MacKay's fixed-point update: each power is scaled by its match over the expected match.
void Residue::Family::learn(const Matches& matches) {
    const Powers matched = matches.values.abs2();
    for (Profile& profile : profiles) {
        // The prior scale counts as one more component.
        profile.scale = (square(profile.scale) * (profile.shape * matched).sum() + profile.usual) /
                        (profile.scale * (profile.shape * matches.variance).sum() + 1);
    }
    // A poorly determined component needs twice the match, or noise alone would sustain it.
    const Powers ratio = matched / matches.variance;
    outliers = (outliers * ratio / (1 + (1 - outliers * matches.variance).max(0)))
                   .max(outlier_share * (ratio - outlier_match) / matches.variance);
}

/// Of the samples, in the lower triangle.
Eigen::MatrixXcd Residue::covariance(const RealArray& link_var, float noise_var) const {
    const Index n = d_gate.size();
    const Values link = transform(link_var.cast<ComplexD>() / static_cast<double>(n), n, false);
    const Values tones = transform(d_tones.powers().cast<ComplexD>(), 2 * n, false);
    Eigen::MatrixXcd sum(n, n);
    for (Index j = 0; j < n; ++j) {
        sum.col(j).tail(n - j) =
            link.head(n - j) + tones.head(n - j) * (d_gate.tail(n - j) * d_gate[j]);
    }
    sum.diagonal().real().array() += d_impulses.powers() + noise_var;
    return sum;
}

Residue::Matches Residue::match_tones(const Powers& gate, const Eigen::MatrixXcd& precision,
                                      const Values& whitened) {
    const Index n = gate.size();
    Values lags = Values::Zero(n);
    for (Index j = 0; j < n; ++j) {
        lags.head(n - j) += precision.col(j).tail(n - j).array() * (gate.tail(n - j) * gate[j]);
    }
    lags[0] /= 2;
    return {transform(gate * whitened, 2 * n, true),
            (2 * transform(lags, 2 * n, true).real()).max(1e-30)};
}

void Residue::estimate(const ComplexArray& left, const RealArray& link_var, float noise_var) {
    const Index n = d_gate.size();
    Cholesky factors{covariance(link_var, noise_var)};
    if (!factors.factor()) {
        return;
    }
    const Eigen::MatrixXcd precision = factors.inverse();
    const double root = std::sqrt(n);
    const Values whitened =
        applied(precision, transform(left.cast<ComplexD>() / root, n, false).matrix());
    const Matches carriers = match_tones(Powers::Constant(n, 1 / root), precision, whitened);
    for (Index k = 0; k < n; ++k) {
        const double variance = 1 / carriers.variance[2 * k];
        d_mean[k] = left[k] - Complex(carriers.values[2 * k] * variance);
        d_variance[k] = std::max(static_cast<float>(variance - link_var[k]), noise_var);
    }
    d_impulses.learn({whitened, precision.diagonal().real()});
    d_tones.learn(match_tones(d_gate, precision, whitened));
}

} // namespace gr::coexist
