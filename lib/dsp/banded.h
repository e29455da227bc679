// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/arrays.h"

namespace gr::coexist {

/// Symmetric positive definite equations in which each unknown couples only to its near neighbours.
/// The cost grows with their number, and not with its cube as for a full matrix.
class BandedSystem {
public:
    /// All zero. Column j is filled from the diagonal up to row `ends[j]`, which never falls.
    void reset(const std::vector<Index>& ends);

    /// For a row at or below the diagonal.
    double& operator()(Index row, Index column) { return d_matrix[at(row, column)]; }

    /// Factors the matrix plus `diagonal`, for `solve` and `variance`.
    void factor(const Eigen::VectorXd& diagonal);
    /// Replaces a right-hand side with the solution.
    void solve(Eigen::VectorXd& values) const;
    /// The diagonal of the inverse.
    double variance(Index i) const { return d_inverse[at(i, i)]; }

private:
    Index at(Index row, Index column) const { return column * (d_width - 1) + row; }

    std::vector<Index> d_ends;
    Index d_width = 1;
    std::vector<double> d_matrix;
    std::vector<double> d_factor;  // L, with the inverse of D on its diagonal
    std::vector<double> d_inverse; // within the band
};

} // namespace gr::coexist
