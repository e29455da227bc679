// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tracker/arrival_fit.h"

/// What a radio does to a strong pulse, undone so that one shape fits every pulse.
namespace gr::coexist {

/// Puts in the place of each clipped value its mean, given the model and that it passed the rail.
/// `places` are as `Rails` gives them, in `samples` that are `unit` times the fit's.
void declip(ArrivalFit& fit, const std::vector<Index>& places, const Complex* samples, float unit,
            double noise_var);

/// IQ imbalance, which adds a share of each sample's conjugate. The pulses measure it, since their
/// image turns the other way.
class Image {
public:
    /// Returns whether there was any to take out.
    bool remove(ComplexArray& samples) const;
    /// From a fit to samples that went through `remove`.
    void learn(const ArrivalFit& fit);

private:
    Complex d_share;
    ComplexD d_sum;
    double d_precision = 0;
};

} // namespace gr::coexist
