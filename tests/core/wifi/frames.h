// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "wifi/headers.h"

#include "common.h"

#include <array>

namespace gr::coexist::wifi {

inline void put(Bits& bits, Index value, Index count) {
    for (Index bit = 0; bit < count; ++bit) {
        bits.push_back((value >> bit) % 2);
    }
}

inline Bits signal(Index rate, Index length) {
    // The standard's table, read from R1 to R4.
    constexpr std::array codes{0b1101, 0b1111, 0b0101, 0b0111, 0b1001, 0b1011, 0b0001, 0b0011};
    Bits bits;
    put(bits, codes[rate], 4);
    std::reverse(bits.begin(), bits.end());
    put(bits, 2 * length, 13);
    put(bits, std::count(bits.begin(), bits.end(), 1) % 2, 7);
    return bits;
}

inline Bits ht_signal(Index value) {
    Bits bits;
    put(bits, value, 34);
    put(bits, crc8(value, 34), 14);
    return bits;
}

inline void add_delimiter(Bytes& bytes, Index length) {
    const auto word = static_cast<unsigned>(16 * length);
    for (const unsigned byte : {word % 256, word / 256, crc8(word, 16), 0x4EU}) {
        bytes.push_back(byte);
    }
}

/// Its checksum is worked out bit by bit.
inline void add_random_frame(Bytes& bytes, Index length, Draws& draws) {
    std::uint32_t remainder = ~0U;
    for (Index i = 0; i < length - 4; ++i) {
        remainder ^= bytes.emplace_back(draws.below(256));
        for (int bit = 0; bit < 8; ++bit) {
            remainder = (remainder >> 1U) ^ (remainder % 2 * 0xEDB88320U);
        }
    }
    for (unsigned shift = 0; shift < 32; shift += 8) {
        bytes.push_back((~remainder >> shift) % 256);
    }
}

} // namespace gr::coexist::wifi
