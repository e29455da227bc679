// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/bursts.h"
#include "dsp/fft.h"

namespace gr::coexist {

/// A Kalman filter on each time-frequency cell of a waveform that is oversampled by two.
///
/// A chirp, or a band-limited tail, fills few cells, so the rest can be dropped with their noise.
/// Each cell learns its own process noise: clutter that moves is followed, and the rest averaged.
class ShapeCells {
public:
    /// `values` have an error of `1 / precision` on each sample. If they are `denoised`, cells
    /// shrink toward them, and otherwise toward zero. `frame` is in samples.
    ShapeCells(const ComplexArray& values, Index frame, double precision, bool denoised);

    /// The measurement that a batch of pulses gives of the waveform.
    struct Batch {
        ComplexArray
            gradient;        ///< of the log-likelihood, at the waveform that they were fitted with
        RealArray precision; ///< on each sample
        double colour;       ///< of their noise
        double longest_step; ///< the optimal step if pulses overlap, which limits the gain
        double usual_precision; ///< that a window of usual pulses would have, in the same noise
        double ageing;          ///< the share by which all variances grow first
    };

    /// Returns the degrees of freedom per pulse of the cells that have process noise.
    double update(const ComplexArray& fitted, const Batch& batch);

    /// The waveform, and the expected energy of its error.
    std::pair<ComplexArray, double> estimate() const;
    /// The waveform with no cell shrunk, from which the same filter can be made again.
    ComplexArray mean() const;

    /// The mean variance of a sample's error, in the frames that are centred about these values.
    double variance(Span values) const;
    /// Multiplies the variances in the frames whose middle overlaps these values.
    void inflate_variance(double factor, Span values);

    /// Only to be read from an archive.
    ShapeCells() = default;
    template <typename Archive>
    void members(Archive& archive) {
        archive(d_length, d_fft, d_taper, d_band, d_prior, d_prior_power, d_mean, d_variance,
                d_innovation_power, d_colour);
    }

private:
    /// The values that a frame covers; its taper starts at `begin`.
    Span frame(Index index) const;
    void analyse(Index index, const Complex* values, ComplexArray& tapered,
                 ComplexArray& cells) const;
    void overlap_add(Index index, ComplexArray& cells, ComplexArray& tapered,
                     ComplexArray& values) const;

    Index d_length;
    Fft d_fft;
    RealArray d_taper;
    RealArray d_band; // each frequency's share of what is measured at it and at its alias
    Eigen::ArrayXXcf d_prior;
    Eigen::ArrayXXf d_prior_power;
    Eigen::ArrayXXcf d_mean;
    Eigen::ArrayXXf d_variance;
    Eigen::ArrayXXf d_innovation_power; // the innovations' recent power, over that of white noise
    RealArray d_colour; // each frequency's noise, likewise; the variances exclude it
};

} // namespace gr::coexist
