// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tracker/arrival_fit.h"

namespace gr::coexist {

/// Model selection: keeps the set of shapes that explains the recent sightings at the least cost,
/// which is the `diffuse_cost` of the residual plus a penalty for each pulse and each shape.
class Acquisition {
public:
    void add(Sighting sighting);

    /// Whether there are enough sightings to see a candidate shape repeat.
    bool ready() const;

    const std::deque<Sighting>& sightings() const { return d_sightings; }

    /// Tests candidate shapes from the last sighting on the others, as an added emitter or a
    /// replacement, and tests removing each emitter. Returns whether the emitters changed. `fit` is
    /// scratch space.
    bool challenge(Emitters& emitters, Emitters guesses, ArrivalFit& fit) const;

private:
    std::deque<Sighting> d_sightings;
};

} // namespace gr::coexist
