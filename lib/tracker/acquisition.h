// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tracker/emitter.h"

#include <memory>

namespace gr::coexist {

/// A window this much louder than another holds a glitch or a new radar, not the same pulses.
constexpr double widest_swing = 300;

/// A window with pulses that no known shape explains, and guesses at their shape.
struct Sighting {
    Span window;
    ComplexArray samples;
    double noise_var;
    std::vector<PulseShape> guesses;
    double colour = 1;   ///< of the noise, as for `find_arrivals`
    bool parted = false; ///< whether an echo was taken out of the samples for the first guess
};

/// Finds a new radar's shape: the guess that best explains the other sightings.
class Acquisition {
public:
    /// Returns the new emitter, brought up to date with the sightings, or null for not yet.
    /// Unless it is to `trust_codes`, a code must also fit about as well as the samples do.
    std::unique_ptr<Emitter> add(Sighting sighting, const Coverage& coverage, bool trust_codes);

private:
    std::deque<Sighting> d_sightings;
    int d_failures = 0;
    int d_wait = 0;
};

} // namespace gr::coexist
