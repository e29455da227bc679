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
    /// The finest step at which powers are kept.
    static constexpr Index cell = 8;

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
    /// The power of its loudest cell.
    float peak(Index clock) const {
        const float* first = &d_cells[(clock - d_begin) / block * (block / cell)];
        return *std::max_element(first, first + block / cell);
    }
    static float level_of(const Complex* samples);
    /// The samples whose levels and cells are known.
    Span measured() const {
        return span().within({d_begin, d_begin + static_cast<Index>(d_levels.size()) * block});
    }
    /// The first sample of the cell that holds this one.
    Index cell_start(Index clock) const { return clock - (clock - d_begin) % cell; }
    /// The mean power of each cell, from the one that holds this sample.
    const float* cells(Index clock) const { return d_cells.data() + (clock - d_begin) / cell; }

    /// The runs of zeroed samples that reach into a window.
    std::vector<Span> bad(Span window) const;

    template <typename Archive>
    void members(Archive& archive) {
        archive(d_begin, d_samples, d_levels, d_cells, d_bad);
    }

private:
    void measure(const Complex* samples);

    Index d_begin = 0;
    std::vector<Complex> d_samples;
    std::vector<float> d_levels;
    std::vector<float> d_cells;
    std::vector<Span> d_bad;
};

} // namespace gr::coexist
