// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/coexist/types.h>

#include <vector>

namespace gr::coexist {

/// One kind of pulse as it was learnt, with no level and no time.
struct StoredPulse {
    std::vector<Complex> values; ///< two for each sample, tails included, of about unit energy
    Span core;                   ///< the samples with most of the energy
    double variance = 0;         ///< of each sample's error
    /// The variance of each sample from one pulse to the next.
    std::vector<float> misfit;
    bool agile = false; ///< whether each pulse has a frequency of its own
    Index id = 0;       ///< the one that it had in an earlier pass over the same stream, or zero
    Index origin = 0;   ///< likewise, the sample at which its time was taken

    template <typename Archive>
    void members(Archive& archive) {
        archive(values, core, variance, misfit, agile, id, origin);
    }
};

/// The pulses that a canceller is to recognise at first sight.
struct Profile {
    /// The most that are kept. It bounds the memory, and the work on an unknown burst.
    static constexpr Index most_pulses = 32;

    std::vector<StoredPulse> pulses;

    template <typename Archive>
    void members(Archive& archive) {
        archive(pulses);
    }
};

} // namespace gr::coexist
