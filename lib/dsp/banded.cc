// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/banded.h"

namespace gr::coexist {

void BandedSystem::reset(const std::vector<Index>& ends) {
    d_ends = ends;
    d_width = 1;
    for (std::size_t j = 0; j < ends.size(); ++j) {
        d_width = std::max(d_width, ends[j] - static_cast<Index>(j));
    }
    d_matrix.assign(ends.size() * d_width, 0);
}

void BandedSystem::factor(const Eigen::VectorXd& diagonal) {
    const Index n = diagonal.size();
    d_factor = d_matrix;
    for (Index j = 0; j < n; ++j) {
        double* column = &d_factor[at(0, j)];
        column[j] = 1 / (column[j] + diagonal[j]);
        for (Index k = j + 1; k < d_ends[j]; ++k) {
            double* later = &d_factor[at(0, k)];
            const double share = column[k] * column[j];
#pragma omp simd
            for (Index i = k; i < d_ends[j]; ++i) {
                later[i] -= share * column[i];
            }
            column[k] = share;
        }
    }
    // Takahashi's recurrence gives the inverse within the band, from the last column back.
    d_inverse.assign(d_factor.size(), 0);
    for (Index j = n - 1; j >= 0; --j) {
        const double* lower = &d_factor[at(0, j)];
        double* column = &d_inverse[at(0, j)];
        column[j] = lower[j];
        for (Index k = j + 1; k < d_ends[j]; ++k) {
            const double* later = &d_inverse[at(0, k)];
            double sum = later[k] * lower[k];
#pragma omp simd reduction(+ : sum)
            for (Index i = k + 1; i < d_ends[j]; ++i) {
                sum += later[i] * lower[i];
                column[i] -= later[i] * lower[k];
            }
            column[k] -= sum;
            column[j] -= lower[k] * column[k];
        }
    }
}

void BandedSystem::solve(Eigen::VectorXd& values) const {
    const Index n = values.size();
    for (Index j = 0; j < n; ++j) {
        for (Index i = j + 1; i < d_ends[j]; ++i) {
            values[i] -= d_factor[at(i, j)] * values[j];
        }
    }
    for (Index j = n - 1; j >= 0; --j) {
        values[j] *= d_factor[at(j, j)];
        for (Index i = j + 1; i < d_ends[j]; ++i) {
            values[j] -= d_factor[at(i, j)] * values[i];
        }
    }
}

} // namespace gr::coexist
