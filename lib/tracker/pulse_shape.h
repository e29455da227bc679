// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fine_table.h"

namespace gr::coexist {

/// One radar's pulse, of about unit energy, tails included. It goes on learning from residuals,
/// because the tails depend on filters that the receiver does not know.
///
/// Spans are on the sample clock, and `time` is where the first code tap falls on it.
class PulseShape {
public:
    /// `values` are two a sample, with `tail` samples on each side of the code. `precision` is the
    /// pulse's energy over the noise variance. Values that are `denoised` are believed until the
    /// residuals show otherwise; raw samples are not.
    PulseShape(ComplexArray values, Index tail, double precision, bool denoised);

    /// The samples with most of the energy, and a margin.
    Span core(Time time) const { return d_core.shifted(time.whole()); }
    /// All the samples.
    Span support(Time time) const { return d_support.shifted(time.whole()); }

    /// Writes the pulse, or its slope, over a span within its support.
    void read(Time time, Span span, Complex* out) const;
    void read_slope(Time time, Span span, Complex* out) const;

    /// The centre frequency, in radians a sample.
    double centre() const;
    /// The centre frequency's phase at `time`. Gains are taken against it, so that an error in
    /// a pulse's time is no error in its phase.
    Complex carrier(Time time) const;

    double energy() const { return d_energy; }
    /// The length of a flat pulse that holds the energy as this one does.
    double width() const { return d_width; }
    /// The delay at which the pulse starts to differ from itself.
    double resolution() const { return d_resolution; }
    bool denoised() const { return d_denoised; }
    /// Pulses learnt from.
    double experience() const { return d_experience; }

    /// Whether it has gone long without a surprise.
    bool mature() const;

    /// Takes note of a residual under one pulse. `weighted` is the residual times `weights`,
    /// and `crowding` the number of pulses that overlap on an average sample.
    void observe(Time time, Complex gain, Span span, const Complex* weighted, const float* weights,
                 double crowding);

    /// Divides the precision of all that was learnt.
    void distrust(double factor) { d_precision /= static_cast<float>(factor); }

    /// Applies what was observed, once there is enough of it.
    void learn();

private:
    double position(Time time, Span span) const;
    bool outdate(const ComplexArray& gradient, const RealArray& fresh);
    void publish(const ComplexArray& values);

    Index d_tail;
    bool d_denoised;
    FineTable d_table;
    Span d_support;
    Span d_core;
    Index d_centre = 0; // in turns over `carrier_period`
    double d_energy = 1;
    double d_width = 1;
    double d_resolution = 1;

    ComplexArray d_belief; // what the shape shrinks toward
    ComplexArray d_mean;   // of all observations
    RealArray d_precision; // of the mean, for each sample
    double d_experience = 1;
    double d_calm = 1; // pulses, cut back by each surprise

    FineTable d_pending;
    RealArray d_pending_precision;
    double d_pending_pulses = 0;
    double d_crowding = 1;
    ComplexArray d_scratch;
};

} // namespace gr::coexist
