// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/arrays.h"

#include <array>

/// The convolutional code of rate 1/2 and constraint length 7, with generators 133 and 171.
namespace gr::coexist::convolutional {

using Bits = std::vector<std::uint8_t>;
/// Log-likelihood ratios, two for each bit that was encoded. Positive means 1.
using Ratios = std::vector<std::int16_t>;

/// Quantisation steps per nat, and the clipping level, so that path metrics fit 16 bits.
constexpr float ratio_scale = 8;
constexpr float largest_ratio = 255;

constexpr Index memory = 6;
constexpr Index states = 1 << memory;

/// Coded bit 0 or 1, from the last seven bits with the newest lowest.
constexpr unsigned coded_bit(unsigned history, Index which) {
    unsigned sum = history & (which == 0 ? 0b1101101U : 0b1001111U);
    sum ^= sum >> 4U;
    sum ^= sum >> 2U;
    return (sum ^ (sum >> 1U)) & 1U;
}

/// That bit as +-1, on the branch from each of the lower states to twice that state. The other
/// three branches of a butterfly have the same bits or their opposites.
template <typename Value>
constexpr std::array<Value, states / 2> branch_signs(Index which) {
    std::array<Value, states / 2> signs{};
    for (unsigned state = 0; state < states / 2; ++state) {
        signs[state] = coded_bit(2 * state, which) == 1 ? 1 : -1;
    }
    return signs;
}

/// The coded bits of the bits in `steps`, from a register that starts empty at bit 0.
Bits encode(const Bits& bits, Span steps);

/// Viterbi decoding of `count` bits, of which the last six are zero.
Bits decode(const Ratios& ratios, Index count);

/// The extrinsic log-likelihood ratio of each coded bit in `steps`, in nats, by the max-log BCJR
/// algorithm. The code starts and ends in state zero at steps 0 and `count`, and is unknown at
/// other bounds.
std::vector<float> extrinsic(const Ratios& ratios, Span steps, Index count);

} // namespace gr::coexist::convolutional
