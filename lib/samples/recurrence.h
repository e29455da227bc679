// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "samples/link_model.h"

#include <deque>

namespace gr::coexist {

/// What is shorter may be a preamble, or one symbol.
constexpr Index shortest_clutter = 768;

/// Proves a radar by its clutter, where the pulse itself is too weak to see. The clutter of one
/// pulse is much like that of the last.
class Recurrence {
public:
    /// Whether a burst dies away as clutter does, and is much like one of the last few that
    /// did.
    bool recurs(const Backlog& backlog, Span burst, const LinkModel& link);

    template <typename Archive>
    void members(Archive& archive) {
        archive(d_pieces, d_last, d_recurred);
    }

private:
    std::deque<ComplexArray> d_pieces;
    Index d_last = 0;        // when the latest of them began
    bool d_recurred = false; // whether that one did
};

} // namespace gr::coexist
