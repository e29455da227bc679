// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "samples/window_fit.h"

#include <gnuradio/coexist/pulse_canceller.h>

namespace gr::coexist {

/// Whether a burst that the fit left is to be excised or blanked.
bool condemned(const Finding& burst, const WindowFit& fit, const FitContext& context);

/// Changes one window's samples as a fit says, and records what it did.
class WindowTreatment {
public:
    /// `samples` and `received` both hold the window, and at first the same values.
    WindowTreatment(Complex* samples, const Complex* received, Span window, Cleaned& record)
        : d_samples(samples), d_received(received), d_window(window), d_record(record) {}

    /// Zeroes a span, where the link has this power.
    void blank(Span span, double link_power);
    /// Subtracts the pulses and their misfit, then blanks or attenuates the pulses that are left.
    void cancel(const WindowFit& fit, const FitContext& context);
    /// Subtracts the fitted pulses from what was received, and undoes all else.
    void subtract_only(const WindowFit& fit);

    /// The energy of the error that it expects to leave, besides the fit's.
    double error() const { return d_lost + d_left; }
    /// The part of that which is the link's, blanked or excised.
    double lost() const { return d_lost; }
    /// Where it excised the received samples, and made no use of the fit.
    const std::vector<Span>& unfitted() const { return d_unfitted; }

private:
    Eigen::Map<ComplexArray> at(Span span) const {
        return {d_samples + (span.begin - d_window.begin), span.size()};
    }
    void restore_quiet(const RealArray& weights, double link_power);
    bool excise(Span span, const WindowFit& fit, const Backlog& backlog);
    bool attenuate(Span span, const Noise& link);

    Complex* d_samples;
    const Complex* d_received;
    Span d_window;
    Cleaned& d_record;
    std::vector<Span> d_unfitted;
    double d_lost = 0;
    double d_left = 0;
};

} // namespace gr::coexist
