// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "wifi/reading.h"

#include <deque>

namespace gr::coexist::wifi {

/// Joins the readings of each transmission. Every frame in any of them goes out once, and every
/// transmission is counted once.
class Merger {
public:
    /// Whether the `damaged` frames go out too.
    explicit Merger(bool damaged) : d_damaged(damaged) {}

    /// A `plain` one is of the samples as they were received.
    void add(Reading reading, bool plain);
    /// Gives out and counts what no reading from `place` on can add to.
    void settle(Index place, std::vector<Frame>& out);
    /// Gives out the other frames too.
    void flush(std::vector<Frame>& out);

    const Counts& counts() const { return d_counts; }

    template <typename Archive>
    void members(Archive& archive) {
        archive(d_damaged, d_open, d_claimed, d_counts);
    }

private:
    struct Joined : Reading {
        std::set<Index> sent; ///< the places of the frames that have gone out
        std::set<Index> damaged_sent;
        std::set<Index> plain; ///< the places of the frames in a plain reading

        template <typename Archive>
        void members(Archive& archive) {
            Reading::members(archive);
            archive(sent, damaged_sent, plain);
        }
    };

    void send(Joined& joined, std::vector<Frame>& out);
    bool stray(const Reading& reading) const;
    void count(const Reading& reading);

    bool d_damaged;
    std::deque<Joined> d_open; // in order
    Index d_claimed = 0;       // up to here, by the last transmission that was counted
    Counts d_counts;
};

} // namespace gr::coexist::wifi
