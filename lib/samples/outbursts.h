// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "samples/link_level.h"

namespace gr::coexist {

/// A run of samples with more energy than the link could give it.
struct Outburst {
    /// Samples on each side in which a pulse is under the link.
    static constexpr Index skirt = 3;

    Span span;
    /// In units of the link's power.
    double energy;
    /// Whether it would pass unnoticed but for its two strongest samples.
    bool impulsive;
};

/// The outbursts, in order, among `samples`, which hold `window`.
std::vector<Outburst> find_outbursts(const Complex* samples, Span window,
                                     const LinkStatistics& link);

} // namespace gr::coexist
