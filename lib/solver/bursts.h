// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft.h"

#include <vector>

namespace gr::coexist {

/// How surprising `energy` noise variances in `width` samples are, as minus a log probability.
/// `noise_samples` is the number of samples that the noise variance was estimated from.
double surprise(double energy, double width, double noise_samples);

/// A radar that is only known to be sparse in time: detection, and a model-free estimate.
class Bursts {
public:
    Bursts(Index fft_len, Index longest);

    /// Takes a spectrum of radar plus white noise, and estimates the noise from its quiet samples.
    void observe(const ComplexArray& spectrum);

    /// The same for samples, which `extract` cannot follow.
    void observe_samples(const ComplexArray& samples);

    /// The noise variance of the observed samples.
    float noise() const { return d_noise; }

    /// The most surprising window, and its surprise.
    std::pair<Span, double> strongest() const;

    /// Writes the spectrum of the bursts; returns the share of the noise that went with them.
    float extract(ComplexArray& spectrum);

private:
    float window(Index first, Index width) const;

    Index d_size;
    Index d_longest;
    Fft d_fft;
    ComplexArray d_samples;
    ComplexArray d_kept;
    RealArray d_power;
    RealArray d_sorted;
    std::vector<double> d_running; // of d_power, twice round
    float d_noise = 0;
};

} // namespace gr::coexist
