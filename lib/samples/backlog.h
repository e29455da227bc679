// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/arrays.h"

#include <vector>

namespace gr::coexist {

/// The samples that wait to be cleaned, and their level block by block. Indices are on the
/// sample clock, and a block is named by its first sample.
class Backlog {
public:
    static constexpr Index block = 64;

    /// Empties it. The next sample is at `clock`.
    void restart(Index clock);
    /// Samples that are not finite, or whose power is not, go in as zero.
    void append(const Complex* samples, Index n);
    /// Computes a level for the last samples, although they do not fill a block.
    void finish();
    /// Discards the blocks before `clock`.
    void drop(Index clock);

    Span span() const { return {d_begin, d_begin + static_cast<Index>(d_samples.size())}; }
    const Complex* at(Index clock) const { return d_samples.data() + (clock - d_begin); }
    /// A block's power, as a median of its parts, which short pulses do not raise.
    float level(Index clock) const { return d_levels[(clock - d_begin) / block]; }

    /// The runs of zeroed samples that reach into a window.
    std::vector<Span> bad(Span window) const;

private:
    Index d_begin = 0;
    std::vector<Complex> d_samples;
    std::vector<float> d_levels;
    std::vector<Span> d_bad;
};

} // namespace gr::coexist
