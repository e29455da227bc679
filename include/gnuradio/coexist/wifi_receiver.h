// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/coexist/pulse_canceller.h>

#include <memory>

namespace gr::coexist::wifi {

/// What a frame's headers say of its data.
struct Header {
    bool high_throughput = false;
    Index rate = 0;   ///< the MCS, or the index among the eight rates of 802.11a
    Index length = 0; ///< in bytes
    bool short_guard = false;
    bool aggregated = false;
    Index extra_training = 0; ///< symbols that sound other antennas
};

/// A MAC frame.
struct Frame {
    std::vector<std::uint8_t> bytes; ///< with the checksum
    Header header;
    Index start = 0;              ///< the preamble's first sample, among all that were given
    double snr = 0;               ///< on a used carrier
    double offset = 0;            ///< of the carrier, in cycles per sample
    std::vector<Complex> channel; ///< on 64 carriers, in shifted order
    bool hit = false;
    bool retried = false;
    double power = 0;     ///< of a sample, without the noise
    bool damaged = false; ///< whether its checksum failed
    bool rescued = false; ///< whether only cancelling delivered it

    template <typename Archive>
    void members(Archive& archive) {
        archive(bytes, header, start, snr, offset, channel, hit, retried, power, damaged, rescued);
    }
};

struct Counts {
    Index delivered = 0;
    Index retried = 0;
    Index bad_checksum = 0;
    Index bad_header = 0;
    Index unsupported = 0;
    Index cut_off = 0;
    /// Among the unsupported, by their amendment to 802.11.
    Index ac = 0;
    Index ax = 0;
    Index be = 0;
};

struct ReceiverSettings {
    bool cancel = true;
    /// Rounds of fitting the radar again for a frame that fails.
    Index retries = 0;
    bool teach = true;
    /// The largest carrier offset to search, in cycles per sample.
    double largest_offset = 0;
    /// Whether to give out the frames whose checksum failed too.
    bool damaged = false;
};

/// Decodes frames from the samples of an 802.11 OFDM channel, however the input is split.
/// Whatever the canceller does, they include every frame that it decodes without `cancel`.
class Receiver : public Saved {
public:
    static std::unique_ptr<Receiver> make(const ReceiverSettings& settings);
    static std::unique_ptr<Receiver> make(const ReceiverSettings& settings,
                                          std::unique_ptr<PulseCanceller> canceller);

    virtual void process(const Complex* samples, Index n, std::vector<Frame>& out) = 0;
    /// Gives all the complete frames. Unless the samples have `ended`, a partial one is kept.
    virtual void flush(bool ended, std::vector<Frame>& out) = 0;

    virtual Counts counts() const = 0;
    /// The canceller's events in the latest call, with their spans among all the samples given.
    virtual const std::vector<PulseEvent>& events() const = 0;
    /// The samples that the canceller is done with.
    virtual Index cleaned() const = 0;
    /// Skips come only after the samples have ended.
    virtual PulseCanceller& canceller() = 0;
};

} // namespace gr::coexist::wifi
