// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/coexist/types.h>

namespace gr::coexist {

/// Schmidl and Cox's search for samples that repeat. `lag` and `window` count steps.
struct Repeats {
    Index step;
    Index lag;
    Index window;

    /// How many places there are in `n` samples.
    Index places(Index n) const { return std::max<Index>(n / step - lag - window + 1, 0); }

    /// For each place, the correlation of the window there with the one `lag` later. Its size is
    /// at most 1, and its angle is the carrier offset's turn. Silence and bad samples give zero.
    void correlate(const Complex* samples, Index n, Complex* out) const;
};

} // namespace gr::coexist
