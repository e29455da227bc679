// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/coexist/types.h>

namespace gr::coexist {

/// The Schmidl-Cox delayed autocorrelation. `lag` and `window` are in units of `step` samples.
struct Repeats {
    Index step;
    Index lag;
    Index window;

    /// How many window positions there are in `n` samples.
    Index places(Index n) const { return std::max<Index>(n / step - lag - window + 1, 0); }

    /// At each position, the normalised correlation of the window with the one `lag` later. Its
    /// angle is the carrier offset's phase over the lag. Silence and non-finite samples give zero.
    void correlate(const Complex* samples, Index n, Complex* out) const;
};

} // namespace gr::coexist
