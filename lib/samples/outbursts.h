// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/bursts.h"
#include "samples/backlog.h"

#include <optional>

namespace gr::coexist {

/// Stretches of one link have levels within this factor.
constexpr double familiar = 1.3;

/// What a pulse has to stand out from.
struct LinkStatistics : Noise {
    /// The mean product of neighbouring samples, over the power.
    ComplexD turn{};
    /// The energy, over `power`, that an unscrambled symbol may put into one sample. Such symbols
    /// also lower the level that is measured.
    double own_peak = 600;
    /// Whether it shows no sign of them: most of its energy is in its level.
    bool gaussian = false;
};

/// Samples on each side of a burst in which a pulse is under the link.
constexpr Index skirt = 3;
/// What is this near to a pulse is part of it, as in a keyed reply.
constexpr Index nearby = 128;
/// A lone OFDM symbol of 64 carriers may peak almost this high, in units of the link's power.
constexpr double beyond_a_symbol = 100;

/// The bursts among `samples`, which hold `window`, but for the link's own peaks.
std::vector<Burst> find_outbursts(const Complex* samples, Span window, const LinkStatistics& link);

/// Whether a burst would pass unnoticed but for its two strongest samples.
bool impulsive(const Complex* samples, const Burst& burst, const LinkStatistics& link);

/// The strongest run that is no louder than a link may be, but holds a tone or a chirp.
std::optional<Burst> find_faint(const Complex* samples, Span window, const LinkStatistics& link);

} // namespace gr::coexist
