// SPDX-License-Identifier: GPL-3.0-or-later
// A null's taps see the oscillator's phase at different times, so its noise lets a strong pulse in.
#include "dsp/banded.h"
#include "dsp/bursts.h"
#include "dsp/kernels.h"

#include <gnuradio/coexist/antennas.h>

namespace gr::coexist {
namespace {

// Samples in each of the two means that give the pulse's own frequency.
constexpr Index smoothing = 7;
// Phase noise exceeds its median power by this factor once in 1e7 samples. More is a pulse's edge,
// or its modulation, which reaches so many samples further.
constexpr float most_noise = 24;
constexpr Index edge_reach = 4;
// The variance of what the model leaves, over that of a step of the phase.
constexpr double misfit = 0.03;
// Fixes the phase's offset, which changes nothing.
constexpr double anchor = 1e-7;
// Samples under this share of the pulse's peak are no part of it, and count for little.
constexpr float least_part = 1.0F / 30;
constexpr float least_weighed = 1e-3F;

using Terms = Eigen::ArrayXXcf;

/// What each lag adds to the output, in a column for each.
Terms terms_of(const Snapshots& snapshots, const Complex* weights, Span span, float scale) {
    Terms terms = Terms::Zero(span.size(), snapshots.lags);
    for (Index lag = 0; lag < snapshots.lags; ++lag) {
        for (Index row = 0; row < snapshots.antennas; ++row) {
            kernels::add_scaled(scale * weights[lag * snapshots.antennas + row],
                                snapshots.samples + row * snapshots.stride + span.begin - lag,
                                &terms(0, lag), span.size());
        }
    }
    return terms;
}

RealArray smoothed(const RealArray& values) {
    return local_mean(local_mean(values, smoothing), smoothing);
}

/// A tone or a chirp follows from its last sample. What does not is to first order j times
/// `error`, the sum over the lags of `slopes` times the phase at each.
struct Prediction {
    explicit Prediction(const Terms& terms) {
        const Index n = terms.rows() - 1;
        const ComplexArray pulse = terms.rowwise().sum();
        const ComplexArray turns = pulse.tail(n) * pulse.head(n).conjugate();
        const RealArray power = smoothed(pulse.head(n).abs2()) + std::numeric_limits<float>::min();
        ComplexArray step(n);
        step.real() = smoothed(turns.real()) / power;
        step.imag() = smoothed(turns.imag()) / power;
        const ComplexArray missed = pulse.tail(n) - step * pulse.head(n);
        error = ComplexArray::Zero(n);
        kernels::add_scaled({0, -1}, missed.data(), error.data(), n);
        slopes = Terms::Zero(n, terms.cols() + 1);
        slopes.leftCols(terms.cols()) = terms.bottomRows(n);
        slopes.rightCols(terms.cols()) -= terms.topRows(n).colwise() * step;
        size = slopes.abs2().rowwise().sum() + std::numeric_limits<float>::min();
    }

    /// The median power of the phase's steps.
    float noise() const {
        const float least = least_part * size.maxCoeff();
        std::vector<float> shares;
        for (Index t = 0; t < size.size(); ++t) {
            if (size[t] >= least) {
                shares.push_back(std::norm(error[t]) / size[t]);
            }
        }
        return shares.empty() ? 0
                              : kernels::median(shares.data(), static_cast<Index>(shares.size()));
    }

    /// The likeliest random walk, from as many samples before the first as there are lags.
    RealArray phase(float noise) const {
        const Index n = size.size();
        const Index width = slopes.cols();
        const Index count = n + width - 1;
        const RealArray odd = (error.abs2() > most_noise * noise * size).cast<float>();
        const RealArray weights = (local_mean(odd, 2 * edge_reach + 1) < 1e-3F).cast<float>() /
                                  (size + least_weighed * size.maxCoeff());
        std::vector<Index> ends(count);
        for (Index j = 0; j < count; ++j) {
            ends[j] = std::min(j + width, count);
        }
        BandedSystem system;
        system.reset(ends);
        Eigen::VectorXd values = Eigen::VectorXd::Zero(count);
        const Eigen::ArrayXXf real = slopes.real().colwise() * weights.sqrt();
        const Eigen::ArrayXXf imag = slopes.imag().colwise() * weights.sqrt();
        const ComplexArray target = error * weights.sqrt();
        Eigen::ArrayXd diagonal(count);
        for (Index apart = 0; apart < width; ++apart) {
            diagonal.setConstant(apart == 1 ? -misfit : 0);
            for (Index lag = apart; lag < width; ++lag) {
                diagonal.segment(width - 1 - lag, n) +=
                    (real.col(lag) * real.col(lag - apart) + imag.col(lag) * imag.col(lag - apart))
                        .cast<double>();
            }
            for (Index j = 0; j + apart < count; ++j) {
                system(j + apart, j) = diagonal[j];
            }
            values.segment(width - 1 - apart, n).array() +=
                (real.col(apart) * target.real() + imag.col(apart) * target.imag()).cast<double>();
        }
        system.factor(Eigen::VectorXd::Constant(count, 2 * misfit + anchor));
        system.solve(values);
        return values.cast<float>();
    }

    ComplexArray error;
    Terms slopes;
    RealArray size; // of the slopes
};

} // namespace

bool Snapshots::remove_phase_noise(const Complex* weights, const Complex* blocker, Span span,
                                   float harmless, Complex* out) const {
    const float scale = 1 / std::sqrt(harmless);
    const Prediction prediction(terms_of(*this, blocker, span, 1));
    const Span mended{span.begin + 1, span.end};
    const Index n = mended.size();
    const Terms terms = terms_of(*this, weights, mended, scale);
    const float noise = prediction.noise();
    if (!(noise * terms.abs2().sum() > static_cast<float>(n))) {
        return false;
    }
    const RealArray phase = prediction.phase(noise);
    // Against the phase at the strongest lag, so that the link is not turned.
    Index strongest = 0;
    terms.abs2().colwise().sum().maxCoeff(&strongest);
    ComplexArray leak = ComplexArray::Zero(n);
    for (Index lag = 0; lag < lags; ++lag) {
        leak +=
            terms.col(lag) * (phase.segment(lags - lag, n) - phase.segment(lags - strongest, n));
    }
    auto samples_out = ComplexArray::Map(out + mended.begin, n);
    const ComplexArray before = samples_out * scale;
    ComplexArray after = before;
    kernels::add_scaled({0, -1}, leak.data(), after.data(), n);
    const bool better = after.abs2().sum() < before.abs2().sum();
    if (better) {
        samples_out = after / scale;
    }
    return better;
}

} // namespace gr::coexist
