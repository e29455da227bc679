// SPDX-License-Identifier: GPL-3.0-or-later
#include "common.h"

#include "dsp/cholesky.h"

namespace gr::coexist {
namespace {

Eigen::MatrixXcd random_matrix(Draws& draws, Index rows, Index columns) {
    return draws.noise(rows * columns).cast<ComplexD>().matrix().reshaped(rows, columns);
}

TEST_CASE("products, solutions and inverses hold at every size") {
    Draws draws;
    for (Index n = 1; n < 20; ++n) {
        CAPTURE(n);
        const Eigen::MatrixXcd a = random_matrix(draws, n, n + 3);
        const Eigen::MatrixXcd matrix = a.lazyProduct(a.adjoint());
        CHECK((product(a, a.adjoint()) - matrix).norm() < 1e-10);

        Cholesky factor{matrix.triangularView<Eigen::Lower>()};
        REQUIRE(factor.factor());
        CHECK(product(matrix, factor.inverse()).isIdentity(1e-9));

        const Eigen::VectorXcd x = random_matrix(draws, n, 1);
        Eigen::VectorXcd solved = applied(matrix, x);
        factor.solve(solved.data());
        CHECK((solved - x).norm() < 1e-9);
    }
}

TEST_CASE("a matrix that is not positive definite is refused") {
    Cholesky factor{Eigen::MatrixXcd::Ones(3, 3)};
    factor.lower(1, 1) = 0.5;
    CHECK_FALSE(factor.factor());
}

} // namespace
} // namespace gr::coexist
