// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/arrays.h"

namespace gr::coexist {

/// Spaces the attempts at something expensive, further for as long as they fail.
class Backoff {
public:
    /// Counts a chance to try. A failure is forgotten after `longest` of them.
    bool due(double longest) { return ++d_chances > std::min(d_interval, longest); }

    void tried(bool success) {
        // The first few retries are free, and then the work grows with the logarithm of the time.
        d_interval =
            success ? 0 : std::max(d_interval, 1.5 * std::min(d_interval, d_chances) + 0.25);
        d_chances = 0;
    }

private:
    double d_interval = 0;
    double d_chances = 0;
};

} // namespace gr::coexist
