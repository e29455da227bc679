// SPDX-License-Identifier: GPL-3.0-or-later
#include "wifi/merger.h"

#include <limits>

namespace gr::coexist::wifi {

using Outcome = Transmission::Outcome;
using Format = Transmission::Format;

void Merger::add(Reading reading, bool plain) {
    std::set<Index> places;
    for (const auto& frame : reading.found.frames) {
        if (plain) {
            places.insert(frame.first);
        }
    }
    Joined* known = reading_at(d_open, reading.preamble.start);
    if (known == nullptr) {
        const auto later = std::find_if(d_open.begin(), d_open.end(), [&](const Joined& each) {
            return each.preamble.start > reading.preamble.start;
        });
        d_open.insert(later, {std::move(reading), {}, {}, std::move(places)});
        return;
    }
    known->plain.merge(places);
    if (known->found.frames.empty() && reading.has_bytes()) {
        known->preamble.start = reading.preamble.start;
        known->common = reading.common;
    }
    known->preamble.match = std::max(known->preamble.match, reading.preamble.match);
    for (const Index place : reading.retried) {
        if (known->found.frames.count(place) == 0) {
            known->retried.insert(place);
        }
    }
    known->common.hit |= reading.common.hit;
    known->found.absorb(reading.found);
}

void Merger::settle(Index place, std::vector<Frame>& out) {
    while (!d_open.empty() && d_open.front().preamble.start + same_start <= place) {
        send(d_open.front(), out);
        count(d_open.front());
        d_open.pop_front();
    }
}

void Merger::flush(std::vector<Frame>& out) {
    for (Joined& joined : d_open) {
        send(joined, out);
    }
}

void Merger::send(Joined& joined, std::vector<Frame>& out) {
    const Transmission& found = joined.found;
    auto damaged = found.damaged.begin();
    const auto send_damaged = [&](Index before) {
        for (; damaged != found.damaged.end() && damaged->first < before; ++damaged) {
            if (d_damaged && !stray(joined) && joined.damaged_sent.insert(damaged->first).second) {
                out.emplace_back(joined.common).bytes = damaged->second;
                out.back().damaged = true;
            }
        }
    };
    for (const auto& [place, bytes] : found.frames) {
        send_damaged(place);
        if (joined.sent.insert(place).second) {
            Frame& frame = out.emplace_back(joined.common);
            frame.bytes = bytes;
            frame.retried = joined.retried.count(place) > 0;
            frame.rescued = joined.plain.count(place) == 0;
            ++d_counts.delivered;
            d_counts.retried += frame.retried ? 1 : 0;
        }
    }
    send_damaged(std::numeric_limits<Index>::max());
}

/// Part of a frame may pass for a faint preamble, as 802.11n's own training does.
bool Merger::stray(const Reading& reading) const {
    return !reading.clear() && reading.found.frames.empty() && reading.preamble.start < d_claimed;
}

void Merger::count(const Reading& reading) {
    const Transmission& found = reading.found;
    if (stray(reading)) {
        return;
    }
    // A false header's length must not hide the preambles that follow.
    const bool trusted = reading.good() || found.outcome == Outcome::unsupported;
    d_claimed =
        reading.preamble.start + (trusted ? found.length - same_start : ht_training().end());
    d_counts.bad_checksum += found.bad_frames;
    if (found.outcome <= Outcome::cut_off) {
        const bool believed = found.outcome == Outcome::cut_off && !found.doubtful;
        ++(believed ? d_counts.cut_off : d_counts.bad_header);
    }
    if (found.outcome == Outcome::unsupported) {
        ++d_counts.unsupported;
        d_counts.ac += found.format == Format::ac ? 1 : 0;
        d_counts.ax += found.format == Format::ax ? 1 : 0;
        d_counts.be += found.format == Format::be ? 1 : 0;
    }
}

} // namespace gr::coexist::wifi
