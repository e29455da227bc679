// SPDX-License-Identifier: GPL-3.0-or-later
#include "wifi/merger.h"

namespace gr::coexist::wifi {

using Outcome = Transmission::Outcome;

void Merger::add(Reading reading) {
    Reading* known = reading_at(d_open, reading.preamble.start);
    if (known == nullptr) {
        const auto later = std::find_if(d_open.begin(), d_open.end(), [&](const Joined& each) {
            return each.preamble.start > reading.preamble.start;
        });
        d_open.insert(later, {std::move(reading), {}});
        return;
    }
    if (known->found.frames.empty() && !reading.found.frames.empty()) {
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
    for (const auto& [place, bytes] : joined.found.frames) {
        if (joined.sent.insert(place).second) {
            Frame& frame = out.emplace_back(joined.common);
            frame.bytes = bytes;
            frame.retried = joined.retried.count(place) > 0;
            ++d_counts.delivered;
            d_counts.retried += frame.retried ? 1 : 0;
        }
    }
}

void Merger::count(const Reading& reading) {
    const Transmission& found = reading.found;
    // Part of a frame may pass for a faint preamble, as 802.11n's own training does.
    if (!reading.clear() && found.frames.empty() && reading.preamble.start < d_claimed) {
        return;
    }
    // A false header's length must not hide the preambles that follow.
    const bool trusted = reading.good() || found.outcome == Outcome::unsupported;
    d_claimed =
        reading.preamble.start + (trusted ? found.length - same_start : ht_training().end());
    d_counts.bad_checksum += found.bad_frames;
    d_counts.bad_header += found.outcome == Outcome::bad_header ? 1 : 0;
    d_counts.unsupported += found.outcome == Outcome::unsupported ? 1 : 0;
    d_counts.cut_off += found.outcome == Outcome::cut_off ? 1 : 0;
}

} // namespace gr::coexist::wifi
