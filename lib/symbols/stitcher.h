// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tracker/emitter.h"

#include <optional>

namespace gr::coexist {

/// Puts together a pulse that outlasts a window. The prefixes leave holes in it, which are filled
/// from its repeats.
class Stitcher {
public:
    /// Takes a window that holds a radar. It `is_long` if no code explained it.
    void add(const Observation& observation, Index prefix, bool is_long);

    /// The last pulse that was a repeat, once.
    std::optional<Observation> take() { return std::exchange(d_repeated, std::nullopt); }

    template <typename Archive>
    void members(Archive& archive) {
        archive(d_windows, d_span, d_long, d_kinds, d_repeated);
    }

private:
    struct Sighting {
        ComplexArray samples;
        RealArray known; ///< 1 or 0
        Backoff offers;

        template <typename Archive>
        void members(Archive& archive) {
            archive(samples, known, offers);
        }
    };

    void close(Index prefix);
    static bool fill(Sighting& pulse, const Sighting& repeat);

    // The pulse that may go on in the next window.
    std::vector<Observation> d_windows;
    Span d_span;
    bool d_long = false;

    std::deque<Sighting> d_kinds; // the latest first
    std::optional<Observation> d_repeated;
};

/// The burst with the most energy in an observation, or none.
Span strongest_pulse(const Observation& observation);

} // namespace gr::coexist
