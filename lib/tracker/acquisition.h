// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tracker/arrival_fit.h"

namespace gr::coexist {

/// Chooses the set of shapes that explains the last sightings at the least cost: the diffuse cost
/// of what they leave, and a price for each pulse and each shape.
class Acquisition {
public:
    void add(Sighting sighting);

    /// Whether there are sightings enough to see a guess repeat.
    bool ready() const;

    const std::deque<Sighting>& sightings() const { return d_sightings; }

    /// Tries guesses from the last sighting on the others, beside the emitters or in the place of
    /// one, and tries doing without each emitter. Returns whether it changed them.
    /// `fit` is for it to work in.
    bool challenge(Emitters& emitters, Emitters guesses, ArrivalFit& fit) const;

private:
    std::deque<Sighting> d_sightings;
};

} // namespace gr::coexist
