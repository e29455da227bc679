// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "samples/classifier.h"
#include "samples/recurrence.h"
#include "tracker/credit.h"
#include "tracker/tracker.h"

#include <optional>

namespace gr::coexist {

/// Finds the bursts in a stream, and has each classified once.
class Detector {
public:
    /// Samples surveyed at a time.
    static constexpr Index stride = 2048;
    /// How far the survey runs ahead of the samples that are cleaned.
    static constexpr Index lead = 7680;

    /// Updates the link from the loudest stretch in `span` that is neither a pulse nor expected to
    /// be one. Spans follow one another.
    void survey(const Backlog& backlog, Span span, const Tracker& radars, LinkModel& link);

    /// The verdict on the whole burst that holds `part`.
    Verdict judge(const Backlog& backlog, Span part, const LinkModel& link) const;

    /// Whether the survey has proven a pulse, even one that is still to come.
    bool alert() const;

    /// Drops the verdicts on bursts that end before `clock`.
    void drop(Index clock);

    template <typename Archive>
    void members(Archive& archive) {
        archive(d_verdicts, d_link, d_recurrence, d_seeking, d_sought_to);
    }

private:
    /// The share of the stream that may be searched for clutter, and the most samples saved up.
    static constexpr double sought = 0.25;
    static constexpr double most_sought = 5e5;

    struct Entry {
        Verdict verdict;
        double power;
        bool judged; // or only expected of a known radar
    };

    void seek_clutter(const Backlog& backlog, Span burst, Plateau top, LinkModel& link);
    bool beside_pulse(Span span) const;
    bool may_be_collision(Span span, const Verdict& verdict, const LinkModel& link) const;
    void note_link(const Backlog& backlog, Plateau burst, const Verdict& verdict, LinkModel& link);
    Verdict judge(const Backlog& backlog, Plateau& burst, Span seed, const LinkModel& link,
                  Span part = {}) const;

    std::vector<Entry> d_verdicts; // those of the survey that are not the link
    Verdict d_link;                // on the last stretch of the link that it measured
    Recurrence d_recurrence;
    Credit d_seeking{most_sought};
    Index d_sought_to = 0; // where the search for clutter goes on
};

} // namespace gr::coexist
