// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/bursts.h"
#include "samples/backlog.h"

#include <optional>

namespace gr::coexist {

/// Stretches of one link have levels within this factor.
constexpr double level_tolerance = 1.3;

/// The link, as the background against which pulses are detected.
struct LinkStatistics : Noise {
    /// The normalised lag-one autocorrelation.
    ComplexD lag_one{};
    /// The energy, over `power`, that an unscrambled symbol may put into one sample. Such symbols
    /// also lower the level that is measured.
    double own_peak = 600;
    /// Whether the link has no such peaks, so that its level accounts for most of its energy.
    bool gaussian = false;
};

/// Samples on each side of a burst in which the pulse's edges are below the link.
constexpr Index skirt = 3;
/// Bursts within this many samples of a pulse belong to it, as in a transponder's reply.
constexpr Index nearby = 128;
/// A lone OFDM symbol of 64 carriers may peak almost this high, in units of the link's power.
constexpr double highest_symbol_peak = 100;

/// The outbursts in `samples`, which hold `window`: bursts that are not the link's own peaks.
std::vector<Burst> find_outbursts(const Complex* samples, Span window, const LinkStatistics& link);

/// Whether a burst would go undetected without its two strongest samples.
bool impulsive(const Complex* samples, const Burst& burst, const LinkStatistics& link);

/// The strongest run that is too weak for the burst detector, but holds a tone or a chirp.
std::optional<Burst> find_faint(const Complex* samples, Span window, const LinkStatistics& link);

} // namespace gr::coexist
