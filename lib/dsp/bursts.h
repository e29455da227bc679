// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/arrays.h"

/// Interference of which only one thing is known: it raises the power of some samples.
namespace gr::coexist {

/// The Gaussian background that a radar is measured against.
struct Noise {
    double power = 0;
    /// The peak of its spectrum over the mean: about the sample rate over its bandwidth.
    double colour = 1;
    /// Samples for which its envelope stays high or low.
    double fading = 1;
    /// The independent samples that `power` was measured on.
    double samples = 1e9;
};

/// White noise from the median of these powers, which bursts hardly move.
Noise median_noise(const RealArray& power);

/// A run of samples with more energy than the noise could give it.
struct Burst {
    Span span;
    /// In noise variances.
    double energy;
    /// Whether a front end has found it to be more than its wanted signal could give.
    bool foreign = false;
};

/// The log-likelihood ratio of a raised variance, in a run of `width` samples with this energy.
/// Noise alone exceeds a ratio of x with a probability of at most exp(-x).
double surprise(double energy, Index width, const Noise& noise);

/// The bursts whose surprise exceeds `alarm`, in order, by Page's cumulative sum.
std::vector<Burst> find_bursts(const Complex* samples, Span window, const Noise& noise,
                               double alarm);

/// Where the one with the most energy is; empty if there are none.
Span strongest(const std::vector<Burst>& bursts);

/// The mean of each `width` values, an odd number, about each value. The ends wrap round.
RealArray local_mean(const RealArray& values, Index width);

/// Excision: the share to keep of samples with this local power. It is near the Wiener gain where
/// the power is clearly raised, and 1 where it may be the noise's.
RealArray kept_share(const RealArray& local_power, double noise_var);

/// Minus the log-likelihood of samples whose variance may rise anywhere, against that of noise.
/// Each rise costs `onset`. It is what a model has to save, and one glitch cannot dominate it.
double diffuse_cost(const Complex* samples, Index n, double noise_var, double onset);

} // namespace gr::coexist
