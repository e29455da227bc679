// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "samples/outbursts.h"

#include <deque>

namespace gr::coexist {

/// Estimates the link's power, from the strongest recent plateau (a stretch of about constant
/// level) that is classified as a link and not as a pulse.
///
/// A bursty link stands out from its own gaps just as a pulse does, so the level alone cannot tell
/// them apart. A plateau is a link if it is longer than any pulse, or if it is noise-like.
class LinkLevel {
public:
    /// Samples classified at a time.
    static constexpr Index stride = 2048;
    /// Samples on each side of them that the classifier may read.
    static constexpr Index reach = 6656;
    /// How far the classifier runs ahead of the samples that `link` is asked about.
    static constexpr Index lead = 7680;

    /// Classifies the blocks in `span`, which follows the last one.
    void add(const Backlog& backlog, Span span);

    /// Makes a plateau of about this level and length likelier to be a pulse.
    void note_pulse(double level, Index length);

    /// Records a link that a receiver has decoded. It is used if the samples show a much lower
    /// level.
    void confirm(Index clock, double power);

    LinkStatistics link() const;
    /// The link's power, ignoring any plateau whose class is ambiguous.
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
    bool classify(const Backlog& backlog, Span plateau, Span limits);
    void remember(Index clock, const LinkStatistics& link);

    std::deque<Entry> d_history; // in falling power
    std::vector<Span> d_pulses;
    RealArray d_unmarked; // the levels in reach, with zero for the pulses
    Entry d_ambiguous;    // raises the level only until its samples have gone out
    Entry d_confirmed;
    double d_pulse_level = 0;
    Index d_pulse_length = 0; // of the last one near that level
    double d_clutter_level = 0;
    int d_clutter_credit = 0; // plateaus near that level that were clutter, less those that passed
    double d_floor = 0;
    double d_background = 0; // the level to use until a link is found
};

} // namespace gr::coexist
