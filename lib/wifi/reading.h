// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "wifi/transmission.h"

#include <set>

namespace gr::coexist::wifi {

/// Starts that are closer than this belong to one transmission.
constexpr Index same_start = training_len;

/// What one attempt made of a transmission.
struct Reading {
    /// A preamble that matches less well may be part of another frame, or of none.
    static constexpr double clear_match = 0.55;

    Preamble preamble{};
    Transmission found;
    /// What its frames have in common, if it has any.
    Frame common;
    /// The places of the frames that needed a retry.
    std::set<Index> retried;

    /// If it failed: a low estimate of the noise variance, whether any symbol is far above that,
    /// and whether the signal ended early.
    float noise_var = 0;
    bool disturbed = false;
    bool broke_off = false;

    /// Whether its channel had to be followed, so that it cannot be modulated again.
    bool faded = false;

    bool has_bytes() const { return !found.frames.empty() || !found.damaged.empty(); }
    bool clear() const { return preamble.match >= clear_match; }
    bool good() const { return found.outcome == Transmission::Outcome::good; }
    bool failed() const {
        return found.outcome == Transmission::Outcome::bad_checksum ||
               found.outcome == Transmission::Outcome::bad_header;
    }
    /// Whether its headers are to be believed, though no checksum has proven them.
    bool claims_signal() const {
        return clear() && (found.outcome == Transmission::Outcome::bad_checksum ||
                           found.outcome == Transmission::Outcome::unsupported);
    }
    Span span() const { return Span{0, found.length}.shifted(preamble.start); }

    template <typename Archive>
    void members(Archive& archive) {
        archive(preamble, found, common, retried, noise_var, disturbed, broke_off, faded);
    }
};

/// The element of `all` whose preamble is nearest `start`, if it is the same transmission's.
template <typename Readings>
auto* reading_at(Readings& all, Index start) {
    decltype(&all.front()) nearest = nullptr;
    Index least = same_start;
    for (auto& each : all) {
        if (const Index distance = std::abs(each.preamble.start - start); distance < least) {
            nearest = &each;
            least = distance;
        }
    }
    return nearest;
}

} // namespace gr::coexist::wifi
