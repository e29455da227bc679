// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/coexist/follower.h>

namespace gr::coexist {

/// Rows of symbols, in shifted order, that are each solved with no history.
struct SymbolBatch {
    Index rows;
    const Complex* received;
    const Complex* channel;
    const float* noise_var; ///< of each row; zero if unknown
    const Complex* subpulse;
    Index code_len;
};

struct SolvedSymbol {
    /// The variance of the noise, and of the estimate's error.
    float noise_var = 0;
    std::vector<Complex> code;
    std::vector<double> delays;
    std::vector<Complex> gains;
};

/// Writes the radar in each row to `interference`. `start` gives the first row's frame position.
std::vector<SolvedSymbol> solve_symbols(const SymbolBatch& batch, const Follower& start,
                                        Index threads, Complex* interference);

} // namespace gr::coexist
