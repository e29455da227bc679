// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "wifi/field_reader.h"

#include <map>

namespace gr::coexist::wifi {

/// One preamble and what follows it, as far as it could be read.
struct Transmission {
    /// In the order of progress.
    enum class Outcome { bad_header, cut_off, bad_checksum, unsupported, good };
    /// Of one that is unsupported: the amendment to 802.11 that its headers belong to.
    enum class Format { n, ac, ax, be };

    Outcome outcome = Outcome::bad_header;
    Format format = Format::n;
    Header header;
    /// Whether SIGNAL is more likely to be wrong than right, unless a checksum proves it.
    bool doubtful = false;
    /// From its start: the samples that its headers claim, and those of the headers themselves.
    Index length = 0;
    Index header_length = 0;
    /// The MAC frames with good checksums, by their first byte's place, and a count of the rest.
    std::map<Index, Bytes> frames;
    Index bad_frames = 0;
    /// Those of the rest whose place is known.
    std::map<Index, Bytes> damaged;
    /// Of the data field, if all was good.
    Bits bits;

    /// Whether so many samples from its start hold it. Windows lead the symbols, so the last few
    /// samples are never read.
    bool fits(Index available) const { return length - guard / 2 <= available; }
    /// Adds what another attempt at the same transmission found.
    void absorb(const Transmission& other);
    /// Counts as bad what is not good among so many frames.
    void settle(Index seen);

    template <typename Archive>
    void members(Archive& archive) {
        archive(outcome, format, header, doubtful, length, header_length, frames, bad_frames,
                damaged, bits);
    }
};

/// `available` is how many of its samples there are.
Transmission read_transmission(FieldReader& reader, Index available);

} // namespace gr::coexist::wifi
