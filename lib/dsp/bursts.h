// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/arrays.h"

/// Detection and excision of interference that is known only to raise the power of some samples.
namespace gr::coexist {

/// The Gaussian background that a radar is measured against.
struct Noise {
    double power = 0;
    /// The peak of its spectrum over the mean: about the sample rate over its bandwidth.
    double colour = 1;
    /// The coherence time of its envelope, in samples.
    double fading = 1;
    /// The independent samples that `power` was measured on.
    double samples = 1e9;
};

/// White noise from the median of these powers, which bursts hardly move.
Noise median_noise(const RealArray& power);

/// A run of samples with significantly more energy than noise alone would have.
struct Burst {
    Span span;
    /// In noise variances.
    double energy;
};

/// The log-likelihood ratio of a raised variance, in a run of `width` samples with this energy.
/// Noise alone exceeds a ratio of x with a probability of at most exp(-x).
double burst_llr(double energy, Index width, const Noise& noise);

/// The bursts whose `burst_llr` exceeds `threshold`, in order, by Page's cumulative sum (CUSUM).
std::vector<Burst> find_bursts(const Complex* samples, Span window, const Noise& noise,
                               double threshold);

/// Where the one with the most energy is; empty if there are none.
Span strongest(const std::vector<Burst>& bursts);

/// The mean of each `width` values, an odd number, about each value. The ends wrap round.
RealArray local_mean(const RealArray& values, Index width);

/// The excision gain for samples with this local power. It is near the Wiener gain where the power
/// is clearly raised, and 1 where noise could explain it.
RealArray kept_share(const RealArray& local_power, double noise_var);

/// The negative log-likelihood of samples whose variance may rise anywhere, relative to noise
/// alone, with a penalty of `onset` for each rise. Models are compared by it, since one outlier
/// cannot dominate it as it would a sum of squares.
double diffuse_cost(const Complex* samples, Index n, double noise_var, double onset);

} // namespace gr::coexist
