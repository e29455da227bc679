// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/cholesky.h"

#include "dsp/simd.h"

#include <array>
#include <cmath>

namespace gr::coexist {
namespace {

/// Columns of a matrix, each `stride` values after the last.
struct Columns {
    const ComplexD* values;
    Index stride;
    Index count;
};

#ifdef COEXIST_VECTOR_TYPES
using TwoValues = double __attribute__((vector_size(2 * sizeof(ComplexD))));

/// Returns the row after those that it has done.
template <Index pairs>
COEXIST_INLINE Index add_rows(Columns a, const ComplexD* x, ComplexD* out, Index first, Index end) {
    for (; first + 2 * pairs <= end; first += 2 * pairs) {
        // Combining real and imaginary parts after the loop keeps shuffles out of it.
        std::array<TwoValues, pairs> by_real{};
        std::array<TwoValues, pairs> by_imag{};
        for (Index k = 0; k < a.count; ++k) {
#pragma GCC unroll 4
            for (Index i = 0; i < pairs; ++i) {
                TwoValues values;
                std::memcpy(&values, a.values + k * a.stride + first + 2 * i, sizeof values);
                by_real[i] += values * x[k].real();
                by_imag[i] += values * x[k].imag();
            }
        }
#pragma GCC unroll 4
        for (Index i = 0; i < pairs; ++i) {
            const TwoValues re = by_real[i];
            const TwoValues im = by_imag[i];
            out[first + 2 * i] += ComplexD(re[0] - im[1], re[1] + im[0]);
            out[first + 2 * i + 1] += ComplexD(re[2] - im[3], re[3] + im[2]);
        }
    }
    return first;
}
#endif

/// out += a x, over the rows from `first` up to `end`.
COEXIST_SIMD void add_product(Columns a, const ComplexD* x, ComplexD* out, Index first, Index end) {
#ifdef COEXIST_VECTOR_TYPES
    first = add_rows<4>(a, x, out, first, end);
    first = add_rows<2>(a, x, out, first, end);
    first = add_rows<1>(a, x, out, first, end);
#endif
    for (; first < end; ++first) {
        ComplexD sum;
        for (Index k = 0; k < a.count; ++k) {
            sum += a.values[k * a.stride + first] * x[k];
        }
        out[first] += sum;
    }
}

Columns columns(const Eigen::MatrixXcd& matrix, Index first, Index end) {
    return {matrix.data() + first * matrix.rows(), matrix.rows(), end - first};
}

} // namespace

Eigen::MatrixXcd product(const Eigen::MatrixXcd& a, const Eigen::MatrixXcd& b) {
    Eigen::MatrixXcd out = Eigen::MatrixXcd::Zero(a.rows(), b.cols());
    for (Index j = 0; j < b.cols(); ++j) {
        add_product(columns(a, 0, a.cols()), &b(0, j), &out(0, j), 0, a.rows());
    }
    return out;
}

Eigen::VectorXcd applied(const Eigen::MatrixXcd& a, const Eigen::VectorXcd& b) {
    Eigen::VectorXcd out = Eigen::VectorXcd::Zero(a.rows());
    add_product(columns(a, 0, a.cols()), b.data(), out.data(), 0, a.rows());
    return out;
}

bool Cholesky::factor() {
    const Index n = lower.rows();
    for (Index j = 0; j < n; ++j) {
        // The column's unused top is scratch space for the earlier columns' coefficients.
        ComplexD* column = &lower(0, j);
        for (Index k = 0; k < j; ++k) {
            column[k] = -std::conj(lower(j, k));
        }
        add_product(columns(lower, 0, j), column, column, j, n);
        if (!(column[j].real() > 0)) {
            return false;
        }
        lower.col(j).tail(n - j) *= 1 / std::sqrt(column[j].real());
    }
    return true;
}

void Cholesky::whiten(ComplexD* values, Index first) const {
    constexpr Index block = 8;
    const Index n = lower.rows();
    for (; first < n; first += block) {
        const Index end = std::min(first + block, n);
        std::array<ComplexD, block> taken;
        for (Index j = first; j < end; ++j) {
            values[j] *= 1 / lower(j, j).real();
            taken[j - first] = -values[j];
            for (Index i = j + 1; i < end; ++i) {
                values[i] += lower(i, j) * taken[j - first];
            }
        }
        add_product(columns(lower, first, end), taken.data(), values, end, n);
    }
}

void Cholesky::solve(ComplexD* values) const {
    const Index n = lower.rows();
    whiten(values);
    for (Index j = n - 1; j >= 0; --j) {
        const Eigen::Map<const Eigen::VectorXcd> later(values + j + 1, n - j - 1);
        values[j] = (values[j] - lower.col(j).tail(n - j - 1).dot(later)) / lower(j, j).real();
    }
}

Eigen::MatrixXcd Cholesky::inverse() const {
    const Index n = lower.rows();
    Eigen::MatrixXcd root = Eigen::MatrixXcd::Identity(n, n);
    for (Index j = 0; j < n; ++j) {
        whiten(&root(0, j), j);
    }
    const Eigen::MatrixXcd adjoint = root.adjoint();
    Eigen::MatrixXcd out = Eigen::MatrixXcd::Zero(n, n);
    for (Index j = 0; j < n; ++j) {
        add_product(columns(adjoint, j, n), &root(j, j), &out(0, j), 0, j + 1);
        out.row(j).head(j) = out.col(j).head(j).adjoint();
    }
    return out;
}

} // namespace gr::coexist
