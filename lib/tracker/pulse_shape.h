// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fine_table.h"
#include "tracker/shape_cells.h"

namespace gr::coexist {

/// One radar's pulse, of about unit energy, tails included. It goes on learning from residuals,
/// because the tails depend on filters that the receiver does not know, and clutter moves.
///
/// Spans are on the sample clock, and `time` is where the first code tap falls on it.
class PulseShape {
public:
    /// Samples by which the core is wider than the pulse, on each side.
    static constexpr Index margin = 4;

    /// `values` are two per sample, with `tail` samples on each side of the code. `precision` is
    /// the pulse's energy over the noise variance. `denoised` values are the prior mean, and for
    /// raw samples that is zero.
    PulseShape(const ComplexArray& values, Index tail, double precision, bool denoised);

    /// From the `values`, the core and the origin among their samples, and the `variance` of an
    /// earlier one.
    PulseShape(const ComplexArray& values, Span core, Index origin, double variance);

    /// Two per sample, from the one before the support, and with all their noise.
    ComplexArray values() const { return d_cells.mean(); }
    /// That of each sample's error in the core.
    double variance() const;

    /// The pulse's core: the samples with most of the energy, and a margin.
    Span core(Time time) const { return d_core.shifted(time.whole()); }
    /// All the samples.
    Span support(Time time) const { return d_support.shifted(time.whole()); }

    /// Writes the pulse, or its derivative, over a span within its support.
    void read(Time time, Span span, Complex* out) const;
    void read_slope(Time time, Span span, Complex* out) const;

    /// Adds `scale` times the pulse.
    void add(Time time, Span span, Complex scale, Complex* out) const {
        d_table.add(position(time, span), scale, out, span.size());
    }

    /// The centre frequency, in radians per sample.
    double centre() const;
    /// The centre frequency's phase at `time`. Gains are relative to it, which decouples a pulse's
    /// timing error from its phase.
    Complex carrier(Time time) const;

    double energy() const { return d_energy; }
    /// The expected energy of its error.
    double error() const { return d_error; }
    /// The length of a rectangular pulse with the same spread of energy.
    double width() const { return d_width; }
    /// The delay resolution in samples: about the inverse of the rms bandwidth in radians.
    double resolution() const { return d_resolution; }
    /// Whether it has so many features, as a long chirp does, that no narrow link resembles it.
    bool rich() const { return d_width > 64 * d_resolution; }
    /// Windows learnt from.
    double experience() const { return d_experience; }
    /// Whether it changes from pulse to pulse, and so has to learn from each.
    bool time_varying() const { return d_unchanged == 0; }
    /// Whether it has been constant so long that training on only some windows is enough.
    bool converged() const;

    /// Accumulates the residual under one pulse.
    void observe(Time time, Complex gain, Span span, const Complex* residual, double noise_var);
    /// Ends a window, and applies the accumulated residuals once there are enough. At the worst
    /// frequency, its pulses add coherently to `crowding` times their summed power. A window that
    /// comes `again`, with less noise, does not update the process noise, which is relative to the
    /// usual noise.
    void learn(double colour, double crowding, bool again = false);

    /// Multiplies the error variance of the whole shape.
    void inflate_variance(double factor) {
        d_cells.inflate_variance(factor, {0, 2 * d_table.length()});
    }
    /// The same for the core alone. With more variance, the tails would learn other pulses' errors
    /// as echoes.
    void inflate_core_variance(double factor);

    /// Only to be read from an archive.
    PulseShape() = default;
    template <typename Archive>
    void members(Archive& archive) {
        archive(d_tail, d_table, d_cells, d_support, d_core, d_centre, d_energy, d_error, d_width,
                d_resolution, d_experience, d_unchanged, d_pending, d_pending_precision,
                d_pending_windows, d_pending_again, d_noise_var, d_usual_power, d_observed);
    }

private:
    PulseShape(const ComplexArray& values, Index tail, Span code, double precision, bool denoised);

    double position(Time time, Span span) const;
    void publish();

    Index d_tail;
    FineTable d_table;
    ShapeCells d_cells;
    Span d_support;
    Span d_core;
    Index d_centre = 0; // in cycles over `carrier_period`
    double d_energy = 1;
    double d_error = 0;
    double d_width = 1;
    double d_resolution = 1;
    double d_experience = 1;
    double d_unchanged = 1; // windows since it last changed

    FineTable d_pending;
    RealArray d_pending_precision;
    double d_pending_windows = 0;
    bool d_pending_again = false;
    double d_noise_var = 1;   // of the last that were observed
    double d_usual_power = 0; // the recent mean over a window's pulses
    double d_observed = 0;    // cores, in this window
};

} // namespace gr::coexist
