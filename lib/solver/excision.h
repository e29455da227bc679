// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/bursts.h"
#include "dsp/fft.h"

#include <optional>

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
    /// The same for a radar that is sparse in short-time cells, as a long chirp is. Nothing if it
    /// is sparser in time.
    std::optional<float> extract_cells(ComplexArray& spectrum);
    /// The same for a few pulses that each sweep their frequency.
    std::optional<float> extract_sweeps(ComplexArray& spectrum);

    /// Of those two since construction, in FFT equivalents.
    double work() const { return d_work; }

    template <typename Archive>
    void members(Archive& archive) {
        archive(d_size, d_fft, d_samples, d_kept, d_noise, d_work);
    }

private:
    double cell_noise() const;

    Index d_size;
    Fft d_fft;
    ComplexArray d_samples;
    ComplexArray d_kept;
    Noise d_noise;
    double d_work = 0;
};

} // namespace gr::coexist
