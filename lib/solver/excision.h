// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/bursts.h"
#include "dsp/fft.h"

namespace gr::coexist {

/// The estimate of a radar that is only known to be sparse in time.
class Excision {
public:
    explicit Excision(Index fft_len);

    /// Takes a spectrum of radar plus white noise.
    void observe(const ComplexArray& spectrum);

    /// Whether it has a burst whose `burst_llr` exceeds `threshold`.
    bool stands_out(double threshold) const;

    /// Writes the spectrum of the bursts; returns the share of the noise that they absorb.
    float extract(ComplexArray& spectrum);

private:
    Index d_size;
    Fft d_fft;
    ComplexArray d_samples;
    ComplexArray d_kept;
    Noise d_noise;
};

} // namespace gr::coexist
