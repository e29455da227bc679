// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "wifi/field.h"
#include "wifi/scrambler.h"

namespace gr::coexist::wifi {

/// Puncturing and interleaving: between the code's order, and a table of one symbol's bits with
/// a row for each carrier.
class Interleaver {
public:
    /// The tables are shared, and made once.
    static const Interleaver& of(const Field& field);

    /// Rounds a symbol's ratios, in nats, for the decoder. Those of punctured bits are left alone.
    void gather(const Eigen::ArrayXXf& table, std::int16_t* coded) const;
    /// The other way, with zero on the carriers that hold no data.
    Eigen::ArrayXXf scatter(const float* coded) const;

    /// The carriers that were sent in a symbol, from the field's bits with their padding.
    ComplexArray modulate(const Bits& bits, Index symbol, const SymbolPlan& plan) const;

private:
    explicit Interleaver(const Field& field);

    struct Route {
        std::int16_t coded;
        std::int16_t cell;
    };

    Index d_bits;
    Index d_steps;
    std::vector<Route> d_routes;
};

} // namespace gr::coexist::wifi
