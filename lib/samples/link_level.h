// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "samples/outbursts.h"

#include <deque>

namespace gr::coexist {

/// Finds the strongest stretch of the recent signal that is a link and not a pulse.
///
/// A bursty link stands out from its own gaps just as a pulse does, so the level alone cannot
/// tell them apart. A stretch is a link if it is longer than any pulse, or if it is noise-like.
class LinkLevel {
public:
    /// Samples judged at a time.
    static constexpr Index stride = 2048;
    /// Samples on each side of them that the judgement may read.
    static constexpr Index reach = 6656;
    /// How far the judging runs ahead of the samples that `link` is asked about.
    static constexpr Index lead = 7680;

    /// Judges the blocks in `span`, which follows the last one.
    void add(const Backlog& backlog, Span span);

    /// Makes a plateau of about this level and length likelier to be a pulse.
    void note_pulse(double level, Index length);

    /// Counts a link that a receiver has found, unless the samples show one of about that power.
    void vouch(Index clock, double power);

    LinkStatistics link() const;
    /// Its power, leaving out a stretch that is only spared.
    double proven_power() const { return d_history.empty() ? link().power : proven().power; }

private:
    struct Entry {
        Index clock = 0;
        LinkStatistics link;
    };

    LinkStatistics proven() const;
    void mark(Span span, Span limits);
    Span plateau(const Backlog& backlog, Index seed, Span limits) const;
    bool cluttered(const Backlog& backlog, Span plateau, Span limits, double level, bool smooth);
    bool judge(const Backlog& backlog, Span plateau, Span limits);
    void remember(Index clock, const LinkStatistics& link);

    std::deque<Entry> d_history; // in falling power
    std::vector<Span> d_pulses;
    RealArray d_unmarked; // the levels in reach, with zero for the pulses
    Entry d_doubtful;     // counts only until it has been passed
    Entry d_vouched;
    double d_pulse_level = 0;
    Index d_pulse_length = 0; // of the last one near that level
    double d_clutter_level = 0;
    int d_clutter_credit = 0; // plateaus near that level that were clutter, less those that passed
    double d_floor = 0;
    double d_background = 0; // stands in until a link is found
};

} // namespace gr::coexist
