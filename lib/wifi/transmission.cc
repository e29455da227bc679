// SPDX-License-Identifier: GPL-3.0-or-later
#include "wifi/transmission.h"

#include "wifi/headers.h"
#include "wifi/payload.h"

namespace gr::coexist::wifi {
namespace {

using Outcome = Transmission::Outcome;

/// Returns whether the data can be read, and otherwise sets the outcome.
bool read_headers(FieldReader& reader, Index available, Transmission& found) {
    const auto there = [&](const Field& field) {
        found.length = std::max(found.length, field.end());
        found.outcome = found.fits(available) ? found.outcome : Outcome::cut_off;
        return found.outcome != Outcome::cut_off;
    };
    found.header_length = signal_field().end();
    if (!there(signal_field())) {
        return false;
    }
    reader.train(long_training());
    std::optional<Header> legacy;
    reader.read(signal_field(),
                [&](const Bits& bits) { return bool(legacy = parse_signal(bits)); });
    if (!legacy) {
        return false;
    }
    found.header = *legacy;
    // Later formats begin as the lowest rate does, and then rotate one symbol or both by 90
    // degrees.
    const Field next = ht_signal_field();
    if (legacy->rate == 0 && there(next) && reader.may_be_rotated(next, 1)) {
        std::optional<HtSignal> ht;
        reader.read(next, [&](const Bits& bits) { return bool(ht = parse_ht_signal(bits)); });
        if (ht && !ht->supported) {
            found.outcome = Outcome::unsupported;
            found.length = data_field(*legacy).end();
            return false;
        }
        if (ht) {
            found.header = ht->header;
            found.header_length = ht_training().end();
        } else if (!reader.may_be_rotated(next, 0)) {
            // 802.11ac rotates only the second. A pulse may mimic that, so the data is still tried.
            found.outcome = Outcome::unsupported;
        }
    }
    if (!there(data_field(found.header))) {
        return false;
    }
    if (found.header.high_throughput) {
        reader.train(ht_training());
    }
    return true;
}

} // namespace

void Transmission::absorb(const Transmission& other) {
    const auto seen = [](const Transmission& each) {
        return static_cast<Index>(each.frames.size()) + each.bad_frames;
    };
    const Index most_seen = std::max(seen(*this), seen(other));
    if (other.outcome > outcome) {
        outcome = other.outcome;
        length = other.length;
    }
    frames.insert(other.frames.begin(), other.frames.end());
    bad_frames = outcome == Outcome::good
                     ? 0
                     : std::max<Index>(most_seen - static_cast<Index>(frames.size()), 0);
}

Transmission read_transmission(FieldReader& reader, Index available) {
    Transmission found;
    if (!read_headers(reader, available, found)) {
        return found;
    }
    Index seen = 0;
    const auto check = [&](const Bits& bits) {
        const Bytes bytes = descramble(bits, found.header.length);
        const Contents contents = find_frames(bytes, found.header.aggregated);
        // One round may lose a frame of an aggregate that another had.
        for (const Span span : contents.good) {
            found.frames.try_emplace(span.begin, bytes.begin() + span.begin,
                                     bytes.begin() + span.end);
        }
        seen = static_cast<Index>(contents.good.size()) + contents.bad;
        if (contents.bad == 0) {
            found.bits = bits;
        }
        return contents.bad == 0;
    };
    if (reader.read(data_field(found.header), check)) {
        found.outcome = Outcome::good;
    } else if (found.outcome != Outcome::unsupported) {
        found.outcome = Outcome::bad_checksum;
        found.bad_frames = std::max<Index>(seen - static_cast<Index>(found.frames.size()), 0);
    }
    return found;
}

} // namespace gr::coexist::wifi
