// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "wifi/quick_reader.h"
#include "wifi/reading.h"
#include "wifi/reception.h"

namespace gr::coexist::wifi {

/// Goes through a stream from preamble to preamble, and reads what follows each.
class Scanner {
public:
    virtual ~Scanner() = default;

    /// Reads the transmissions that start before about `last` and are whole before `end`.
    void scan(Index last, Index end, std::vector<Reading>& out);
    /// Reads all of them. Unless the samples have `ended`, it comes back to one that `end` cuts.
    void flush(Index end, bool ended, std::vector<Reading>& out);

    /// Of the next start to try.
    Index place() const { return d_progress.place; }

    template <typename Archive>
    void members(Archive& archive) {
        archive(d_search, d_quick, d_progress, d_needed);
    }

protected:
    /// `largest_offset` is in cycles per sample.
    explicit Scanner(double largest_offset) : d_search(largest_offset) {}

    /// A preamble that starts within a hop of `first`.
    virtual std::optional<Preamble> find(Index first) = 0;
    /// The frame must fit before `end`. Its windows may drift a little past that.
    virtual Reading read(const Preamble& preamble, Index end) = 0;
    /// Called as the scanner moves on from a transmission.
    virtual void passed(const Reading& /*reading*/) {}

    /// With `d_quick`, from the samples that begin with the preamble's first.
    Reading read_quickly(Tuner& tuner, const Complex* samples, Index end);
    /// Measures what the frames have in common, once `reader` has read them.
    static void describe(Reading& reading, const FieldReader& reader, const Tuner& tuner);
    /// Whether a preamble is probably part of the last frame that failed.
    bool within_failed(const Reading& reading) const {
        return !reading.clear() && reading.preamble.start < d_progress.claimed;
    }

    PreambleSearch d_search;
    QuickReader d_quick;

private:
    /// A frame needs no short training field, and a recorder's squelch may well have cut it off.
    static constexpr Index first_place = -training_len;

    struct Progress {
        Index place = first_place;
        Index claimed = 0; ///< the end of the last frame that failed
    };

    void pass(Reading reading, std::vector<Reading>& out);

    Progress d_progress;
    Index d_needed = 0; // for a frame that was not whole
};

} // namespace gr::coexist::wifi
