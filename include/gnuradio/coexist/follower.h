// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/coexist/types.h>

#include <memory>
#include <vector>

namespace gr::coexist {

/// In an allocation, a carrier whose constellation is to be inferred.
constexpr std::uint8_t unknown_bits = 255;

/// When the constellation of each data carrier is inferred, on symbols that have no allocation.
enum class Inference { never, on_misfit, always };

/// What the decisions have shown to be wrong.
enum class Misfit { none, allocation, channel };

/// An OFDM link. Its carriers are cycles with one set for each symbol, as indices in FFT order.
/// No cycle is empty.
struct Layout {
    Index fft_len = 0;
    std::vector<Index> prefixes;
    std::vector<Complex> points;
    std::vector<std::vector<Index>> data;
    std::vector<std::vector<Index>> pilots;
    std::vector<std::vector<Complex>> pilot_values;
    Index skipped = 0;   ///< the index in the cycles at which a frame starts
    bool plain = false;  ///< QPSK of unit power on every carrier
    bool refine = false; ///< the channel is a rough estimate, which the decisions improve
    Inference inference = Inference::never;

    template <typename Archive>
    void members(Archive& archive) {
        archive(fft_len, prefixes, points, data, pilots, pilot_values, skipped, plain, refine,
                inference);
    }
};

/// What a receiver is told of its link as it goes, and what it finds of it.
class Grid {
public:
    virtual ~Grid() = default;

    /// `length` is zero if unknown. The received carriers lie `carrier_offset` too high.
    virtual void start_frame(Index length, Index carrier_offset) = 0;
    /// Passes over symbols of the frame.
    virtual void skip(Index symbols) = 0;

    /// The bits on each carrier from the next symbol on, or null for the layout's data carriers:
    /// 0, 1, 2, 4, 6 or 8 for a `Qam`, or `unknown_bits`. In shifted order, without the offset.
    virtual void set_allocation(const std::uint8_t* bits) = 0;
    /// The same for pilots besides the layout's. A carrier with none has zero.
    virtual void set_pilots(const Complex* values) = 0;

    /// The verdict on what it was told, which stays once it is made.
    virtual Misfit misfit() const = 0;
};

/// Where to write one symbol as a receiver sees it, in shifted order.
struct Followed {
    Complex* decided;  ///< without the carrier offset, as are the equalised values
    Complex* expected; ///< the decisions, as they would be received
    Complex* equalized;
    float* variance;
    float* equalized_variance;
};

/// Demodulates symbols that were cleaned elsewhere, one at a time, and tracks their channel.
class Follower {
public:
    static std::unique_ptr<Follower> make(const Layout& layout);
    virtual ~Follower() = default;
    virtual std::unique_ptr<Follower> copy() const = 0;

    virtual Index fft_len() const = 0;
    virtual Grid& grid() = 0;
    /// Decides on the next symbol, and updates the channel estimate. Arrays are in shifted order.
    virtual void follow(const Complex* cleaned, const Complex* channel, float least_noise,
                        const Followed& out) = 0;
};

} // namespace gr::coexist
