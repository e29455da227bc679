// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/arrays.h"

namespace gr::coexist {

/// Exponential backoff between attempts at something expensive, for as long as they fail.
class Backoff {
public:
    /// Counts an opportunity, and says whether to try. The wait is at most `longest` of them.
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
