// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/convolutional.h"

#include "common.h"

namespace gr::coexist::convolutional {
namespace {

Bits message(Index value, Index count) {
    Bits bits(count + memory);
    for (Index i = 0; i < count; ++i) {
        bits[i] = (value >> i) % 2;
    }
    return bits;
}

Index score(const Bits& bits, const Ratios& ratios) {
    const Bits coded = encode(bits, {0, static_cast<Index>(bits.size())});
    Index sum = 0;
    for (std::size_t i = 0; i < coded.size(); ++i) {
        sum += Index{coded[i]} * ratios[i];
    }
    return sum;
}

TEST_CASE("the impulse response is the generators 133 and 171") {
    CHECK(encode(message(1, 1), {0, 7}) == Bits{1, 1, 0, 1, 1, 1, 1, 1, 0, 0, 1, 0, 1, 1});
}

TEST_CASE("both decoders agree with a search of all messages") {
    Draws draws;
    for (const Index count : {7, 9, 10, 11}) {
        const Index steps = count + memory;
        Ratios ratios(2 * steps);
        std::generate(ratios.begin(), ratios.end(), [&] { return draws.below(511) - 255; });
        std::vector<std::array<Index, 2>> best(2 * steps, {-1000000, -1000000});
        for (Index value = 0; value < Index{1} << count; ++value) {
            const Bits coded = encode(message(value, count), {0, steps});
            const Index sum = score(message(value, count), ratios);
            for (Index i = 0; i < 2 * steps; ++i) {
                best[i][coded[i]] = std::max(best[i][coded[i]], sum);
            }
        }
        CHECK(score(decode(ratios, steps), ratios) == std::max(best[0][0], best[0][1]));
        const auto exact = [&](Index i) {
            return (best[i][1] - best[i][0] - ratios[i]) / ratio_scale;
        };
        CHECK(worst_error(extrinsic(ratios, {0, steps}, steps), exact) < 1e-3);
    }
}

TEST_CASE("the largest ratios do not overflow a long run's metrics") {
    Draws draws;
    Bits bits(5001);
    std::generate(bits.begin(), bits.end() - memory, [&] { return draws.below(2); });
    const Bits coded = encode(bits, {0, 5001});
    Ratios ratios(coded.size());
    for (std::size_t i = 0; i < coded.size(); ++i) {
        ratios[i] = (coded[i] == 1) != (i % 37 == 5) ? 255 : -255;
    }
    CHECK(decode(ratios, 5001) == bits);
}

} // namespace
} // namespace gr::coexist::convolutional
