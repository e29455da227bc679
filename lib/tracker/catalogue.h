// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tracker/emitter.h"

#include <gnuradio/coexist/profile.h>

namespace gr::coexist {

/// An emitter with a stored pulse's shape, shifted by so many radians per sample.
Emitter restored(const StoredPulse& pulse, double shift = 0);

/// The best estimate so far of each shape. It outlasts the emitters, which are dropped when their
/// places are needed, and whose shapes fade once a beam has passed.
class Catalogue {
public:
    Catalogue() = default;
    explicit Catalogue(const Profile& profile);

    /// Takes the shapes that have improved, and drops those that have proved to be the link's.
    void note(const Emitters& emitters, Index clock);
    /// With the latest of these shapes, where they are no worse.
    Profile profile(const Emitters& emitters) const;
    /// The clock by which each shape had been learnt, nearly as well as it is now.
    Index settled() const;

    template <typename Archive>
    void members(Archive& archive) {
        archive(d_entries, d_last_acquired);
    }

private:
    struct Mark {
        Index clock;
        double variance;
    };
    struct Entry {
        StoredPulse pulse;        // with the id of the emitter that last had this shape
        Index serial = 0;         // of that emitter
        double experience = 0;    // of that emitter, when `pulse` was taken
        double windows = 0;       // that it was learnt from, at the most
        Index given = 0;          // its number in a profile, from 1
        bool live = false;        // whether that emitter is still there
        std::deque<Mark> marks{}; // from the first that was nearly as good as now

        template <typename Archive>
        void members(Archive& archive) {
            archive(pulse, serial, experience, windows, given, live, marks);
        }
    };

    Entry& entry_for(const Emitter& emitter, Index clock);

    std::vector<Entry> d_entries;
    Index d_last_acquired = 0; // when a shape last had to be learnt afresh
};

} // namespace gr::coexist
