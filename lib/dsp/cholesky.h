// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/arrays.h"

/// Complex matrices of a few dozen rows, on which Eigen takes five times as long.
namespace gr::coexist {

Eigen::MatrixXcd product(const Eigen::MatrixXcd& a, const Eigen::MatrixXcd& b);
Eigen::VectorXcd applied(const Eigen::MatrixXcd& a, const Eigen::VectorXcd& b);

/// A Hermitian positive definite matrix, as L times its adjoint.
class Cholesky {
public:
    /// Fill its lower triangle, and then call `factor`, which leaves L there.
    Eigen::MatrixXcd lower;

    /// Returns false if the matrix is not positive definite.
    bool factor();

    /// Replaces a vector, which is zero before `first`, with the inverse of L times it.
    void whiten(ComplexD* values, Index first = 0) const;
    /// The same with the inverse of the whole matrix.
    void solve(ComplexD* values) const;

    Eigen::MatrixXcd inverse() const;

    template <typename Archive>
    void members(Archive& archive) {
        archive(lower);
    }
};

} // namespace gr::coexist
